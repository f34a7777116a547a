#include "tomography/model_review.hpp"

#include "choice/boundary_review.hpp"
#include "choice/difference_statistics.hpp"
#include "core/interrupt.hpp"
#include "operators/beam/beams.hpp"
#include "tomography/scan_review.hpp"

namespace wellposed::detail {

template <class T>
void review_model(const Operator<T>& a, const MatrixView<T>& b, Index missing, Scrutiny scrutiny,
                  std::span<Report> reports) {
  if (missing > 0) return;
  const BeamGeometry* geometry = find_geometry(a);
  const Stencil<double>* blur = nullptr;
  if constexpr (!is_complex<T>) {
    if (scrutiny != Scrutiny::axis_only) blur = stencil_of(a);
  }
  if (!geometry && !(blur && blur->shape.size() > 1)) return;
  for (Index j = 0; j < b.cols(); ++j) {
    check_interrupt();
    const Vector<double> data = b.col(j).real().template cast<double>();
    if (blur) {
      review_boundary(*blur, data, reports[j]);
      continue;
    }
    const bool is_suspect =
        scrutiny == Scrutiny::thorough || (scrutiny == Scrutiny::by_residual &&
                                           DifferenceStatistics(data.data(), data.size(), nullptr)
                                               .is_exceeded_by(reports[j].residual_norm));
    review_scan(*geometry, data, is_suspect, reports[j]);
  }
}

#define INSTANTIATE(T)                                                                  \
  template void review_model(const Operator<T>&, const MatrixView<T>&, Index, Scrutiny, \
                             std::span<Report>);
WELLPOSED_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
