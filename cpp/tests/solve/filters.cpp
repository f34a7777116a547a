// Filters and rules against the normal equations.

#include "check.hpp"

template <class Dense>
void check_tikhonov(const Dense& a) {
  using M = Eigen::MatrixX<typename Dense::Scalar>;
  const M b = M::Random(a.rows(), 3), prior = M::Random(a.cols(), 1);
  const M x = tikhonov(factorize(a), b, 0.1, {.prior = prior}).x;
  const M normal = a.adjoint() * a + 0.01 * M::Identity(a.cols(), a.cols());
  CHECK(close(M(normal * x), M(a.adjoint() * b + 0.01 * prior.replicate(1, 3))));
}

void check_penalty(const Eigen::MatrixXd& a, const Operator<double>& l) {
  const Eigen::VectorXd b = Eigen::VectorXd::Random(a.rows());
  const Eigen::VectorXd x = tikhonov(factorize(a, l), b, 0.1).x;
  Eigen::VectorXd differences(l.rows()), pull(l.cols());
  l.apply(x, differences);
  l.apply_adjoint(differences, pull);
  CHECK(close(Eigen::VectorXd(a.transpose() * (a * x) + 0.01 * pull),
              Eigen::VectorXd(a.transpose() * b), 1e-8));
}

/// x keeps the leading coefficients of the truncated SVD, and ‖Lx‖ is stationary in the others.
TEST(mtsvd) {
  const Eigen::MatrixXd a = Eigen::MatrixXd::Random(12, 8), b = Eigen::MatrixXd::Random(12, 2);
  const Factorization<double> f = factorize(a);
  const Difference<double> l(8);
  const double k[] = {5, 3};
  const Solution<double> solution = mtsvd(f, l, b, PerColumn(k));
  const Eigen::MatrixXd d = entries(l), v = f.V();
  const Eigen::VectorXd x = solution.x.col(1), truncated = tsvd(f, b.col(1), 3).x;
  CHECK((v.leftCols(3).transpose() * (x - truncated)).norm() < 1e-12);
  CHECK((v.rightCols(5).transpose() * d.transpose() * d * x).norm() < 1e-12);
  CHECK(std::abs(solution.reports[1].residual_norm - (a * x - b.col(1)).norm()) < 1e-12);
  CHECK(rejects([&] { mtsvd(f, Difference<double>(8, {.order = 3}), b, 2); }));
  CHECK(rejects([&] { mtsvd(factorize(a, l), l, b, 2); }));
}

TEST(filters_and_rules) {
  const Eigen::MatrixXd a = smoothing_matrix(220, 200);
  const Eigen::MatrixXcd z = Eigen::MatrixXcd::Random(20, 30);
  check_tikhonov(a);
  check_tikhonov(smoothing_matrix(30, 30));
  check_tikhonov(z);
  check_tikhonov(Eigen::MatrixXcd(a * Eigen::MatrixXcd::Random(200, 150)));
  check_tikhonov(Eigen::MatrixXcd(z * z.adjoint()));
  check_tikhonov(Eigen::Matrix<Complex, -1, -1, Eigen::RowMajor>(z));

  // A banded L goes through the standard form, and a dense one through the GSVD.
  const Eigen::MatrixXd dense_l = Eigen::MatrixXd::Random(190, 200);
  check_penalty(a, Difference<double>(200, {.order = 2}));
  check_penalty(a, Dense(dense_l));

  const auto f = factorize(a);
  CHECK(f.rank() < 60);
  const Eigen::VectorXd x = Eigen::VectorXd::LinSpaced(200, 0, 3.1).array().sin();
  const Eigen::VectorXd noise = 1e-4 * Eigen::VectorXd::Random(220), b = a * x + noise;
  const auto solution = tikhonov(f, b, rules::Discrepancy{.norm = noise.norm()});
  CHECK(std::abs((a * solution.x - b).norm() / noise.norm() - 1) < 1e-8);
  CHECK(close(tsvd(f, b).x, x, 0.1));
  CHECK(rejects([&] { tikhonov(f, x); }));
  CHECK(rejects([&] { tikhonov(f, b, -1.0); }));
}
