#include "inputs.hpp"
#include "proximal/minimize.hpp"
#include "transforms/cosine_transform.hpp"
#include "wellposed/proximal/methods.hpp"

namespace wellposed::bindings {
namespace {

/// An array over memory that it does not own, for the length of one call.
template <class T>
py::array window_on(const T* data, Index size) {
  return py::array_t<T>(size, data, py::none());
}

/// From the `FastTransform` of `_spectral/preconditioners.py`, or from None.
template <class T>
std::optional<FastTransform<T>> transform_from(py::handle source) {
  if (source.is_none()) return {};
  FastTransform<T> transform{.a = span<double>(source.attr("a")),
                             .k = span<double>(source.attr("k")),
                             .filter = {},
                             .is_exact = source.attr("is_exact").cast<bool>()};
  if (const py::object weights = source.attr("weights"); !weights.is_none()) {
    transform.weights = span<double>(weights);
  }
  if (const py::object grid = source.attr("cosine_grid"); !grid.is_none()) {
    transform.filter = [cosines = detail::CosineTransform<T>(lengths(grid))](
                           VectorOut<T> x, VectorIn<Real<T>> gains) {
      require(x.size() == cosines.size() && gains.size() == x.size(), "the grid must be that of x");
      cosines.filter(x.data(), gains.data());
    };
    return transform;
  }
  transform.filter = [source](VectorOut<T> x, VectorIn<Real<T>> gains) {
    const WithGil gil;
    source.attr("filter")(window_on(x.data(), x.size()), window_on(gains.data(), gains.size()));
  };
  return transform;
}

/// `extras` is a `ProximalInputs`.
template <class T>
ProximalOptions<T> proximal_options(const Inputs<T>& in, const py::object& extras) {
  ProximalOptions<T> options{.misfit = extras.attr("misfit").cast<Misfit>(),
                             .background = view<double>(extras.attr("background")),
                             .prior = in.options.x0,
                             .bounds = in.bounds,
                             .noise_std = in.options.noise_std,
                             .missing = in.options.missing,
                             .callback = in.options.callback,
                             .progress = in.options.progress,
                             .layout = in.layout,
                             .transform = transform_from<T>(extras.attr("transform")),
                             .start = view<T>(extras.attr("start"))};
  if (const py::object tol = extras.attr("tol"); !tol.is_none()) options.tolerance = number(tol);
  if (in.options.max_iter > 0) options.max_iter = in.options.max_iter;
  return options;
}

template <class T>
using ProximalMethod =
    detail::FunctionRef<Solution<T>(const Inputs<T>&, const ProximalOptions<T>&)>;

template <class T>
py::tuple run_proximal_on(const Operator<T>& a, const py::object& inputs, const py::object& extras,
                          ProximalMethod<T> method) {
  const Inputs<T> in(a, inputs);
  const ProximalOptions<T> options = proximal_options(in, extras);
  return outcome(unlocked([&] { return method(in, options); }));
}

/// Calls method(Inputs<T>, ProximalOptions<T>) without the GIL.
template <class Method>
py::tuple run_proximal(const py::object& inputs, const py::object& extras, const Method& method) {
  const py::object matrix = inputs.attr("A");
  return matrix.cast<const AnyOperator&>().visit([&]<class T>(Tag<T>, const detail::Shared<T>& a) {
    return run_proximal_on<T>(*a, inputs, extras, method);
  });
}

}  // namespace

void bind_proximal(py::module_& module) {
  module.attr("proximal_vectors") = detail::proximal_vectors;
  using namespace py::literals;
  py::native_enum<Misfit>(module, "Misfit", "enum.Enum")
      .value("squares", Misfit::squares)
      .value("huber", Misfit::huber)
      .value("poisson", Misfit::poisson)
      .finalize();

  module.def(
      "tv",
      [](const py::object& inputs, const py::object& extras, const py::tuple& shape, bool isotropic,
         py::handle step) {
        const std::span<const double> steps = span<double>(step);
        const std::vector<Index> sides = lengths(shape);
        return run_proximal(inputs, extras, [&](const auto& in, const auto& options) {
          return tv(in.a, in.b, in.choice, options, {sides, isotropic, steps});
        });
      },
      "inputs"_a, "extras"_a, "shape"_a, "isotropic"_a, "step"_a);

  module.def("l1", [](const py::object& inputs, const py::object& extras) {
    return run_proximal(inputs, extras, [](const auto& in, const auto& options) {
      return l1(in.a, in.b, in.choice, options, in.l);
    });
  });

  module.def("tikhonov", [](const py::object& inputs, const py::object& extras) {
    return run_proximal(inputs, extras, [](const auto& in, const auto& options) {
      return tikhonov(in.a, in.b, in.choice, options, in.l);
    });
  });

  module.def("richardson_lucy", [](const py::object& inputs, const py::object& extras) {
    return run_proximal(
        inputs, extras,
        []<class T>(const Inputs<T>& in, const ProximalOptions<T>& options) -> Solution<T> {
          if constexpr (!detail::is_complex<T>) {
            return richardson_lucy(in.a, in.b, in.choice, in.options, {options.background});
          }
          detail::reject("counts must be real, and so must A");
        });
  });
}

}  // namespace wellposed::bindings
