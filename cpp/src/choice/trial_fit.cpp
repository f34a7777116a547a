#include "choice/trial_fit.hpp"

#include "core/interrupt.hpp"
#include "core/vectors.hpp"
#include "operators/protocol.hpp"

namespace wellposed::detail {

Vector<double> trial_residual(const Operator<double>& a, VectorIn<double> b, int steps) {
  const auto square = [](const Vector<double>& v) {
    return inner_product(v.data(), v.data(), v.size());
  };
  Vector<double> residual = b, image(a.rows()), gradient(a.cols());
  Vector<double> direction = Vector<double>::Zero(a.cols());
  double last_slope = 1;
  for (int step = 0; step < steps; ++step) {
    check_interrupt();
    Access::multiply(a, true, residual.data(), gradient.data());
    const double slope = square(gradient);
    combine(1, gradient.data(), slope / last_slope, direction.data(), a.cols());
    Access::multiply(a, false, direction.data(), image.data());
    const double curvature = square(image);
    if (!(slope > 0 && curvature > 0)) break;
    add_scaled<double>(-slope / curvature, image.data(), residual.data(), a.rows());
    last_slope = slope;
  }
  return residual;
}

}  // namespace wellposed::detail
