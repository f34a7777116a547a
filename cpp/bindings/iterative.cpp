#include "bindings.hpp"
#include "iterative/bidiagonal_tikhonov.hpp"
#include "wellposed/iterative/methods.hpp"

namespace wellposed::bindings {
namespace {

using detail::Shared;

/// `task` is a `Run` of `_iterative.py`. Calls method(A, b, k, options) without the GIL.
template <class Method>
py::tuple run(const py::object& task, const Method& method) {
  const py::object op = task.attr("operator"), b = task.attr("b"), choice = task.attr("choice"),
                   x0 = task.attr("x0"), noise_std = task.attr("noise_std"),
                   callback = task.attr("callback"), progress = task.attr("progress");
  return op.cast<const AnyOperator&>().visit([&]<class T>(Tag<T>, const Shared<T>& a) -> py::tuple {
    IterativeOptions<T> options{view<T>(x0), per_column(noise_std),
                                task.attr("missing").cast<Index>(),
                                task.attr("max_iter").cast<Index>()};
    const std::vector<Index> layout = image_layout(task.attr("layout"));
    options.layout = layout;
    options.progress = hook(progress);
    if (!callback.is_none()) {
      options.callback = [&](Index, VectorIn<T> x) {
        const py::gil_scoped_acquire acquire;
        return callback(copy_of<T>(x)).template cast<bool>();
      };
    }
    const MatrixView<T> data = view<T>(b);
    const Parameter k = parameter(choice);
    return outcome(unlocked([&] { return method(*a, data, k, options); }));
  });
}

}  // namespace

void bind_iterative(py::module_& module) {
  module.def("cgls", [](const py::object& task, bool reorthogonalize) {
    return run(task, [&](const auto&... common) { return cgls(common..., {reorthogonalize}); });
  });

  module.def(
      "smoothed_cgls", [](const py::object& task, const AnyOperator& l, bool reorthogonalize) {
        return run(task, [&]<class T>(const Operator<T>& a, const auto&... common) -> Solution<T> {
          if constexpr (std::is_same_v<T, float>) {
            detail::reject("the standard form needs double precision");
          } else {
            return cgls(a, *l.as<T>(), common..., {reorthogonalize});
          }
        });
      });

  module.def("tikhonov_by_bidiagonalization",
             [](py::handle a, py::handle b, py::handle choice, py::handle noise_std,
                double precision) -> py::object {
               const MatrixView<double> entries = view<double>(a);
               const auto data = vector<double>(b);
               const Parameter lam = parameter(choice);
               const double noise = per_column(noise_std)[0];
               auto solution = unlocked([&] {
                 return detail::tikhonov_by_bidiagonalization(entries, data, lam, noise, precision);
               });
               return solution ? py::object(outcome(std::move(*solution))) : py::none();
             });
  module.def("hybrid", [](const py::object& task, py::handle choice, const AnyOperator* l,
                          double tolerance, double max_memory) {
    const Parameter lam = parameter(choice);
    return run(task, [&]<class T>(const Operator<T>& a, const auto& b, const Parameter& k,
                                  const auto& options) {
      return hybrid(a, b, k.value(), options,
                    {lam, l ? l->as<T>().get() : nullptr, tolerance, max_memory});
    });
  });
  module.def("landweber", [](const py::object& task, double relax, bool line_search,
                             py::handle numerator, py::handle denominator, py::handle limits) {
    const LandweberOptions method{relax, line_search, span<double>(numerator),
                                  span<double>(denominator), box(limits)};
    return run(task, [&](const auto&... common) { return landweber(common..., method); });
  });
  module.def("sirt", [](const py::object& task, int variant, double relax, py::handle limits) {
    const SirtOptions method{static_cast<SirtVariant>(variant), relax, box(limits)};
    return run(task, [&](const auto&... common) { return sirt(common..., method); });
  });
  module.def("art", [](const py::object& task, double relax, int order, py::handle limits,
                       std::uint64_t seed) {
    const ArtOptions method{relax, static_cast<RowOrder>(order), box(limits), seed};
    return run(task, [&](const auto&... common) { return art(common..., method); });
  });
}

}  // namespace wellposed::bindings
