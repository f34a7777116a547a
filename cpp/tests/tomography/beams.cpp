// Both beams, back-projection and the axis.

#include "check.hpp"

/// The kernels for bundles, combs and stacks, against the rows, and fbp against its disc.
void check_beam(const Operator<double>& scan, double center) {
  const MatrixXd images = MatrixXd::Random(scan.cols(), 5), data = MatrixXd::Random(scan.rows(), 5);
  MatrixXd sinograms(scan.rows(), 5), back(scan.cols(), 5);
  scan.apply(images, sinograms);
  scan.apply_adjoint(data, back);
  CHECK(std::abs(sinograms.cwiseProduct(data).sum() - back.cwiseProduct(images).sum()) < 1e-9);

  const VectorXd disc = VectorXd::NullaryExpr(
      scan.cols(), [](Index i) { return std::hypot(i / 33 - 14, i % 33 - 18) < 9 ? 1.0 : 0.0; });
  VectorXd sinogram(scan.rows());
  scan.apply(disc, sinogram);
  CHECK(std::abs(fbp(scan, sinogram).x(14 * 33 + 18, 0) - 1) < 0.05);
  CHECK(std::abs(*find_center(scan, sinogram) - center) < 0.1);

  // The second sinogram lies four rays further on.
  MatrixXd both = sinogram.replicate(1, 2);
  both.col(1).tail(scan.rows() - 4) = sinogram.head(scan.rows() - 4);
  for (const Solution<double>& each : {fbp(scan, both), cgls(scan, both, 1)}) {
    CHECK(each.reports[0].reliable() && each.reports[1].doubt == Doubt::axis);
  }
}

TEST(beams) {
  const VectorXd turn = VectorXd::LinSpaced(72, 0, 355);
  const std::span<const double> views(turn.data(), 72);
  check_beam(ParallelBeam<double>(33, views, {.rays = 60, .center = 27.3, .spacing = 0.8}), 27.3);
  check_beam(FanBeam<double>(33, views, 70, {.source = 60, .detector = 30, .center = 36.6}), 36.6);
}
