// Each dense method for bounds meets the conditions for an optimum.

#include "check.hpp"
#include "constrained/active_set.hpp"
#include "constrained/dual_newton.hpp"
#include "constrained/normal_active_set.hpp"

TEST(methods_for_bounds) {
  constexpr Index m = 8, n = 30;
  constexpr double lam = 0.01;
  const MatrixXd a = smoothing_matrix(m, n);
  const VectorXd b = a * VectorXd::LinSpaced(n, -1, 2);
  const Vector<double> origin = Vector<double>::Zero(n);
  const detail::Bounds<double> bounds{origin, Vector<double>::Constant(n, detail::infinity)};
  const auto is_optimal = [&](const VectorXd& x) {
    const VectorXd gradient = a.transpose() * (a * x - b) + lam * lam * x;
    return x.minCoeff() == 0 && gradient.minCoeff() > -1e-12 && std::abs(gradient.dot(x)) < 1e-12;
  };
  const detail::ScaledMatrices scaled(a, nullptr, bounds);
  Vector<double> x = origin;
  CHECK(detail::DualNewton(scaled).solve(b, origin, lam, x) && is_optimal(x));
  x = origin;
  CHECK(detail::NormalActiveSet(scaled).solve(b, origin, lam, x) && is_optimal(x));

  MatrixXd stack(m + n, n);
  stack << a, lam * MatrixXd::Identity(n, n);
  VectorXd data = VectorXd::Zero(m + n);
  data.head(m) = b;
  detail::ActiveSet by_qr(stack, data, origin);
  CHECK(by_qr.solve(bounds) && is_optimal(by_qr.x()));
}
