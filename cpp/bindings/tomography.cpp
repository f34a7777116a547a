#include "wellposed/spectral/tomography.hpp"
#include "bindings.hpp"
#include "tomography/model_review.hpp"
#include "wellposed/operators/fan_beam.hpp"
#include "wellposed/operators/parallel_beam.hpp"

namespace wellposed::bindings {
namespace {

std::optional<bool> optional_flag(py::handle flag) {
  return flag.is_none() ? std::nullopt : std::optional(flag.cast<bool>());
}

}  // namespace

void bind_tomography(py::module_& module) {
  module.def("parallel_beam", [](Index n, const py::array& degrees, Index rays, double center,
                                 double spacing, py::handle stored, const py::dtype& type) {
    const ParallelBeamOptions options{rays, optional_flag(stored), center, spacing};
    return with_scalar(py::array(type, 0), [&]<class T>(Tag<T>) {
      return make<ParallelBeam<T>>(n, span<double>(degrees), options);
    });
  });

  module.def(
      "fan_beam", [](Index n, const py::array& degrees, Index rays, double center, double spacing,
                     py::handle stored, const py::dtype& type, double source, double detector) {
        const FanBeamOptions options{source, detector, spacing, center, optional_flag(stored)};
        return with_scalar(py::array(type, 0), [&]<class T>(Tag<T>) {
          return make<FanBeam<T>>(n, span<double>(degrees), rays, options);
        });
      });

  py::native_enum<Window>(module, "Window", "enum.Enum")
      .value("ramp", Window::ramp)
      .value("shepp-logan", Window::shepp_logan)
      .value("cosine", Window::cosine)
      .value("hamming", Window::hamming)
      .value("hann", Window::hann)
      .finalize();
  module.def("fbp", [](const AnyOperator& any, const py::array& b, Window window) {
    return any.visit([&]<class T>(Tag<T>, const detail::Shared<T>& a) {
      const MatrixView<T> data = view<T>(b);
      return outcome(unlocked([&] { return fbp(*a, data, window); }));
    });
  });

  module.def("find_center", [](const AnyOperator& a, const py::array& b) -> py::object {
    const auto data = vector<double>(b);
    const std::optional<double> center =
        unlocked([&] { return find_center(*a.as<double>(), data); });
    return center ? py::object(py::float_(*center)) : py::none();
  });
  module.def("review_model", [](const AnyOperator& any, const py::array& b, bool is_chosen,
                                bool is_weighted, py::array reports) {
    any.visit([&]<class T>(Tag<T>, const detail::Shared<T>& a) {
      const MatrixView<T> data = view<T>(b);
      const std::size_t count = reports_in(reports).size();
      require(data.rows() == a->rows() && std::cmp_equal(data.cols(), count),
              "expected a report for each column");
      const std::span each(static_cast<Report*>(reports.mutable_data()), count);
      unlocked([&] {
        detail::review_model(*a, data, 0, detail::scrutiny_for(is_chosen, is_weighted), each);
      });
    });
  });
}

}  // namespace wellposed::bindings
