// `solve` on each of its routes, against the normal equations and the conditions for an optimum.

#include "check.hpp"

constexpr Index data_count = 30, unknowns = 20;
const MatrixXd smoothing = smoothing_matrix(data_count, unknowns);
const VectorXd measured =
    smoothing * VectorXd::LinSpaced(unknowns, -1, 2) + 1e-3 * VectorXd::Random(data_count);

TEST(solvers_agree) {
  const Difference<double> l(unknowns);
  VectorXd w = VectorXd::LinSpaced(data_count, 0, 2), spoilt = measured;
  spoilt[0] = unknown;
  const VectorXd expected =
      normal_equations(w.asDiagonal() * smoothing, entries(l), w.asDiagonal() * measured, 0.1);
  for (const Solver solver :
       {Solver::automatic, Solver::svd, Solver::stacked, Solver::cgls, Solver::subspace}) {
    CHECK(close(solve(smoothing, spoilt, 0.1, {.l = &l, .weights = w, .solver = solver}).x,
                expected, 1e-6));
    CHECK(close(solve(smoothing, measured, {}, {.solver = solver}).x,
                tikhonov(factorize(smoothing), measured).x, 1e-6));
  }

  MatrixXd both = MatrixXd::Ones(data_count, 2), twice(data_count, 2);
  both.col(1) = w;
  twice << measured, spoilt;
  const double lams[] = {1, 0.1};
  CHECK(close(solve(smoothing, twice, PerColumn(lams), {.l = &l, .weights = both}).x.col(1),
              expected));
}

TEST(constraints) {
  for (const Solver solver : {Solver::automatic, Solver::cgls}) {
    const VectorXd x = solve(smoothing, measured, 0.01, {.bounds = {zero}, .solver = solver}).x;
    const VectorXd gradient = smoothing.transpose() * (smoothing * x - measured) + 1e-4 * x;
    CHECK(x.minCoeff() == 0 && gradient.minCoeff() > -1e-9 && std::abs(gradient.dot(x)) < 1e-9);
  }

  const MatrixXd slope = entries(Difference<double>(unknowns));
  const VectorXd x = solve(smoothing, measured, 1e-4, {.constraints = {Constraint::increasing}}).x;
  CHECK((slope * x).minCoeff() > -1e-12 &&
        (slope * solve(smoothing, measured, 1e-4).x).minCoeff() < -1e-3);
  CHECK(close(solve(smoothing, measured, 1e-4, {.g = slope}).x, x));
  CHECK(rejects([&] { solve(smoothing, measured, 1.0, {.g = slope, .solver = Solver::cgls}); }));

  const rules::Discrepancy rule{.norm = 0.5};
  const Solution<double> matched = solve(smoothing, measured, rule, {.bounds = {zero}});
  CHECK(std::abs((smoothing * matched.x - measured).norm() - 0.5) < 1e-8 &&
        matched.reports[0].reliable());
  const Report missed =
      solve(smoothing, measured, rules::Discrepancy{.norm = 1e-3}, {.bounds = {zero}}).reports[0];
  CHECK(missed.doubt == Doubt::unattainable && missed.least_residual > 1e-3);
}

TEST(large) {
  VectorXd column = VectorXd::Zero(2000);
  column.head(2) << 1, 0.4;
  const Toeplitz large(column);
  const VectorXd data = VectorXd::LinSpaced(2000, 0, 1) + 0.01 * VectorXd::Random(2000);
  const Report cut = solve(large, data, {}, {.max_iter = 2}).reports[0];
  CHECK(cut.k == 2 && cut.doubt == Doubt::unfinished);
  CHECK(rejects([&] { solve(large, data, rules::LOOCV{}); }));
}

/// A batch with x ≥ 0 by each of the three methods behind it, and what goes with such problems.
TEST(distributions) {
  constexpr Index m = 50, n = 40, columns = 70;
  const Eigen::MatrixXd a = Eigen::MatrixXd::NullaryExpr(m, n, [](Index i, Index j) {
    return std::exp(-static_cast<double>(i) * std::pow(0.85, static_cast<double>(j)));
  });
  const Eigen::MatrixXd b =
      a.col(10).replicate(1, columns) + 1e-3 * Eigen::MatrixXd::Random(m, columns);
  for (const double lam : {0.0, 1e-4, 0.1}) {
    const Eigen::MatrixXd x = solve(a, b, lam, {.bounds = {zero}}).x;
    const Eigen::ArrayXXd slope = a.transpose() * (b - a * x) - lam * lam * x;
    CHECK(x.minCoeff() >= 0 && slope.maxCoeff() < 1e-10 && (slope * x.array()).minCoeff() > -1e-10);
  }
  const SolveOptions<double> unit{.bounds = {zero}, .total = 1.0};
  CHECK(std::abs(solve(a, b.col(0), {}, unit).x.sum() - 1) < 1e-12);
  const Interval bounds = interval(Dense<double>(a), b.col(0), 0.95, unit);
  CHECK(bounds.low.minCoeff() >= 0 && bounds.high[10] > bounds.high[30]);

  const Eigen::VectorXd offset = Eigen::VectorXd::Ones(m), raised = b.col(0) + 2 * offset;
  const Baseline<double> baseline(offset);
  const Weighted level(Dense<double>(a), baseline);
  const Eigen::VectorXd x =
      solve(level, level.data(raised), 0.01, {.missing = baseline.count(), .bounds = {zero}}).x;
  CHECK(std::abs(baseline.coefficients(Eigen::VectorXd(raised - a * x))(0, 0) - 2) < 0.05);

  const Eigen::MatrixXcd turned = Complex(0.6, 0.8) * a;
  const Eigen::VectorXcd data = Complex(0.6, 0.8) * b.col(0);
  CHECK(close(solve(RealParts(Dense<Complex>(turned)), RealParts::data(data), 0.1).x,
              solve(a, b.col(0), 0.1).x, 1e-10));
}
