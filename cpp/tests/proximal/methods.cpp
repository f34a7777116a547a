// Total variation, the lasso, the other misfits and Richardson-Lucy.
#include "check.hpp"

TEST(proximal_methods) {
  // With A = I the lasso shrinks each datum, and total variation draws two levels together.
  const MatrixXd unit = MatrixXd::Identity(6, 6);
  const VectorXd step = (VectorXd(6) << 0, 0, 0, 4, 4, 4).finished();
  const VectorXd shrunk = l1(Dense<double>(unit), step, 1.5).x;
  CHECK(close(shrunk, VectorXd(step * 2.5 / 4), 1e-6) && shrunk[0] == 0);
  const VectorXd drawn = (step * 3 / 4).array() + 0.5;
  CHECK(close(tv(Dense<double>(unit), step, 1.5).x, drawn, 1e-6));
  const Index grid[] = {2, 3}, wrong[] = {2, 4};
  CHECK(close(tv(Dense<double>(unit), step, 0.5, {}, {.shape = grid}).x, drawn, 1e-6));
  CHECK(rejects([&] { tv(Dense<double>(unit), step, 1.0, {}, {.shape = wrong}); }));

  constexpr Index m = 80, n = 30;
  const MatrixXd a = smoothing_matrix(m, n).cwiseAbs();
  const Dense<double> blur(a);
  VectorXd truth = VectorXd::Constant(n, 1);
  truth.segment(10, 12).setConstant(3);
  MatrixXd b = (a * truth).replicate(1, 2) + 1e-3 * MatrixXd::Random(m, 2);
  CHECK(close(tv(blur, b, {}, {.tolerance = 1e-4}).x.col(1), truth, 0.1));
  CHECK(close(richardson_lucy(blur, b).x.col(1), truth, 0.3));
  const ProximalOptions<double> counts{.misfit = Misfit::poisson, .tolerance = 1e-4};
  CHECK(close(tikhonov(blur, b, {}, counts).x.col(0), truth, 0.3));
  CHECK(rejects([&] { l1(blur, MatrixXd(-b), 1.0, counts); }));
  b(40, 0) += 5;
  CHECK(close(tv(blur, b.col(0), {}, {.misfit = Misfit::huber, .tolerance = 1e-4}).x, truth, 0.1));
}
