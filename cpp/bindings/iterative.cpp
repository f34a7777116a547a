#include "bindings.hpp"
#include "iterative/smoothed_cgls.hpp"

namespace wellposed::bindings {
namespace {

using detail::Shared;

/// `task` is a `Run` of `_iterative.py`. Calls method(A, b, k, options) without the GIL.
template <class Method>
py::tuple run(const py::object& task, const Method& method) {
  const py::object op = task.attr("operator"), b = task.attr("b"), choice = task.attr("choice"),
                   x0 = task.attr("x0"), noise_std = task.attr("noise_std"),
                   callback = task.attr("callback");
  return op.cast<const AnyOperator&>().visit([&]<class T>(Tag<T>, const Shared<T>& a) -> py::tuple {
    IterativeOptions<T> options{view<T>(x0), per_column(noise_std),
                                task.attr("missing").cast<Index>(),
                                task.attr("max_iter").cast<Index>()};
    const std::vector<Index> layout = image_layout(task.attr("layout"));
    options.layout = layout;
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
            return detail::smoothed_cgls(a, common..., *l.as<T>(), {reorthogonalize});
          }
        });
      });

  module.def("art", [](const py::object& task, double relax) {
    return run(task, [&](const auto&... common) { return art(common..., {relax}); });
  });
}

}  // namespace wellposed::bindings
