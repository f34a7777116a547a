#include "tomography/model_review.hpp"

#include "choice/boundary_review.hpp"
#include "choice/difference_statistics.hpp"
#include "core/interrupt.hpp"
#include "core/reductions.hpp"
#include "operators/beam/beams.hpp"
#include "tomography/scan_review.hpp"

namespace wellposed::detail {

namespace {

/// A real operator acts on the two parts of complex data alike, so the greater stands for both.
template <class T>
Vector<double> greater_part(VectorIn<T> b) {
  Vector<double> real = b.real().template cast<double>();
  if constexpr (is_complex<T>) {
    Vector<double> imaginary = b.imag();
    if (norm(imaginary) > norm(real)) return imaginary;
  }
  return real;
}

/// Empty unless A is a convolution of two or more axes, with a real PSF.
template <class T>
std::optional<Stencil<double>> real_blur(const Operator<T>& a) {
  const auto* blur = stencil_of(a);
  if (!blur || blur->shape.size() < 2 || !blur->psf.imag().isZero(0)) return {};
  return {{blur->psf.real(), blur->psf_shape, blur->centre, blur->shape, blur->boundary}};
}

}  // namespace

template <class T>
void review_model(const Operator<T>& a, const MatrixView<T>& b, Index missing, Scrutiny scrutiny,
                  std::span<Report> reports) {
  if (missing > 0) return;
  const BeamGeometry* geometry = find_geometry(a);
  const auto blur = scrutiny == Scrutiny::axis_only ? std::nullopt : real_blur(a);
  if (!geometry && !blur) return;
  for (Index j = 0; j < b.cols(); ++j) {
    check_interrupt();
    const Vector<double> data = greater_part<T>(b.col(j));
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
