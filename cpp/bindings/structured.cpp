// Problems that a fast transform diagonalizes, and the transforms that SciPy lends for them.
#include "direct_inputs.hpp"
#include "solve/direct/transform_solver.hpp"
#include "spectral/diagonalization.hpp"

namespace wellposed::bindings {
namespace {

using detail::TransformSolver, detail::Waves;

py::handle lent_transform;  // lives as long as the process

/// `count` arrays of this shape, over memory that it does not own, for the length of one call.
py::array items_at(const void* data, Index count, detail::Shape shape, bool is_complex) {
  shape.insert(shape.begin(), count);
  return {is_complex ? py::dtype::of<Complex>() : py::dtype::of<double>(), shape, data, py::none()};
}

void call_lent_transform(const detail::WaveCall& call) {
  const WithGil gil;
  const bool is_fourier = call.waves == Waves::fourier;
  const py::array x =
      items_at(call.is_synthesis ? call.to : call.from, call.count, call.grid, call.is_complex);
  const py::array c =
      items_at(call.is_synthesis ? call.from : call.to, call.count,
               is_fourier && !call.is_complex ? detail::half_spectrum(call.grid) : call.grid,
               is_fourier || call.is_complex);
  lent_transform(call.waves, call.is_synthesis, x, c);
}

template <class T>
detail::Structure<T> structure_in(const Structured& parts) {
  return detail::structure_of(*parts.a.as<T>(), optional_operator<T>(parts.l), parts.precision);
}

/// `choice` may be a function that gives it from the singular values.
py::tuple solve_by_transform(py::handle structured, const py::array& b, py::handle prior,
                             py::handle noise_std, const py::tuple& shape, std::string_view name,
                             py::object choice) {
  const Structured parts(structured);
  return parts.a.visit_wide([&]<class T>(Tag<T>, const detail::Shared<T>& a) -> py::tuple {
    const auto solver = unlocked([&] { return TransformSolver<T>::of(structure_in<T>(parts)); });
    if (PyCallable_Check(choice.ptr())) {
      choice = choice(adopt(unlocked([&] { return solver->singular_values(); })));
    }
    const detail::FilterChoice filter = filter_named(name, choice);
    const DirectInputs<T> in(b, prior, noise_std, 0, shape);
    Output<T> x(a->cols(), in.b.cols(), b.ndim() == 1);
    const Reports reports(in.b.cols());
    unlocked([&] { solver->solve(in.b, filter, in.options, x.matrix, reports.data); });
    return py::make_tuple(x.array, reports.array, py::none());
  });
}

/// The waves that come nearest to diagonalizing A and L, or None, and whether they do.
py::tuple nearest_waves(py::handle structured) {
  const Structured parts(structured);
  return parts.a.visit_wide([&]<class T>(Tag<T>, const detail::Shared<T>&) -> py::tuple {
    const auto found = unlocked([&] { return structure_in<T>(parts); });
    return py::make_tuple(
        found.waves ? py::cast(*found.waves) : py::none(),
        found.basis == detail::Basis::fourier || found.basis == detail::Basis::cosine);
  });
}

/// The diagonals of AᴴA and LᴴL in those waves.
py::tuple squared_gains(py::handle structured) {
  const Structured parts(structured);
  Vector<double> of_a, of_l;
  const auto take = [&](const auto& d) {
    of_a = d.a.cwiseAbs2();
    of_l.setOnes(of_a.size());
    if (d.l.size() > 0) of_l = d.l.cwiseAbs2();
  };
  parts.a.visit_wide([&]<class T>(Tag<T>, const detail::Shared<T>&) {
    unlocked([&] {
      const auto found = structure_in<T>(parts);
      require(found.waves.has_value(), "expected a convolution");
      if (found.waves == Waves::cosine) return take(by_cosine_waves(found));
      take(by_fourier_waves(found));
    });
  });
  return py::make_tuple(adopt(std::move(of_a)), adopt(std::move(of_l)));
}

}  // namespace

void bind_structured(py::module_& module) {
  py::native_enum<Waves>(module, "Waves", "enum.Enum")
      .value("fourier", Waves::fourier)
      .value("cosine", Waves::cosine)
      .finalize();
  module.def("lend_transform", [](py::function transform) {
    lent_transform = transform.release();
    detail::borrow_waves(call_lent_transform);
  });
  module.def("solve_by_transform", solve_by_transform);
  module.def("nearest_waves", nearest_waves);
  module.def("squared_gains", squared_gains);
}

}  // namespace wellposed::bindings
