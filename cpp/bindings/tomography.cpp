#include "bindings.hpp"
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
}

}  // namespace wellposed::bindings
