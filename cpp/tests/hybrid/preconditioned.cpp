// The solves at a λ that the cosine transform preconditions.

#include "check.hpp"

/// A blur that is large enough for the cosine transform, with one side that is prime.
TEST(large_blur) {
  const Index psf_shape[] = {4, 5};
  const Index grid[] = {64, 67};
  const VectorXd psf = VectorXd::Random(20).cwiseAbs(), streak = psf / psf.sum();
  const Convolution<double> smear(streak, psf_shape, grid, Boundary::reflect);
  const VectorXd picture = VectorXd::Random(smear.rows());
  const VectorXd scene = VectorXd::NullaryExpr(
      smear.cols(), [](Index i) { return std::hypot(i / 67 - 30, i % 67 - 35) < 20 ? 1.0 : 0.0; });
  VectorXd blurred(smear.rows());
  smear.apply(scene, blurred);
  blurred += 0.05 * picture;
  CHECK(solve(smear, blurred, {}, {.layout = grid}).reports[0].lam ==
        hybrid(smear, blurred, {}, {.layout = grid}).reports[0].lam);
  for (const bool is_bounded : {false, true}) {
    const VectorXd x = solve(smear, picture, 0.3, {.bounds = is_bounded ? Box{zero} : Box{}}).x;
    VectorXd fitted(smear.rows()), slope(smear.cols());
    smear.apply(x, fitted);
    smear.apply_adjoint(VectorXd(picture - fitted), slope);
    slope -= 0.09 * x;
    CHECK(slope.maxCoeff() < 1e-4 && slope.cwiseProduct(x).norm() < 1e-4);
  }
}
