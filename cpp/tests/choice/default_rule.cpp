// The default rule under coloured noise, its doubts, and the interval.
#include "check.hpp"

TEST(coloured_noise_and_outliers) {
  constexpr Index m = 150, n = 40;
  const MatrixXd a = smoothing_matrix(m, n);
  const Factorization<double> factors = factorize(a);
  const VectorXd truth = VectorXd::LinSpaced(n, 0, 3).array().sin();

  constexpr int draws = 20;
  int near = 0;
  Index covered = 0;
  for (int draw = 0; draw < draws; ++draw) {
    VectorXd noise = 1e-3 * VectorXd::Random(m);
    for (Index i = 1; i < m; ++i) noise[i] += 0.8 * noise[i - 1];
    const VectorXd b = a * truth + noise;
    const Solution<double> solution = tikhonov(factors, b);
    if (solution.reports[0].reliable() && close(solution.x, truth, 0.1)) ++near;
    const Interval bounds = interval(factors, b);
    covered += (bounds.low.array() < truth.array() && truth.array() < bounds.high.array()).count();
  }
  CHECK(near >= 0.9 * draws && covered >= 0.9 * draws * n);
  CHECK(rejects([&] { interval(factors, a * truth, 1.5); }));

  VectorXd spoilt = a * truth + 1e-3 * VectorXd::Random(m);
  spoilt[60] += 0.05;
  for (const Report& report :
       {tikhonov(factors, spoilt).reports[0], cgls(Dense<double>(a), spoilt).reports[0]}) {
    CHECK(report.doubt == Doubt::outlier && report.outlier == 60);
  }
}

TEST(a_weighted_operator_tells_the_review_of_its_gaps) {
  constexpr Index m = 150, n = 40;
  const MatrixXd a = smoothing_matrix(m, n);
  VectorXd b = a * VectorXd::Ones(n) + 1e-4 * VectorXd::Random(m);
  b.array() += 0.01 * VectorXd::LinSpaced(m, 0, 150).array().sin();
  VectorXd weights = VectorXd::Ones(m) + 0.05 * VectorXd::Random(m);
  weights[70] = 0;
  const Weighted weighted(Dense<double>(a), weights);
  const MatrixXd data = weighted.data(b);
  CHECK(tikhonov(factorize(weighted), data, {}, {.missing = 1}).reports[0].doubt == Doubt::misfit);
  CHECK(cgls(weighted, data, {}, {.missing = 1}).reports[0].doubt == Doubt::misfit);
  CHECK(solve(a, b, {}, {.weights = weights}).reports[0].doubt == Doubt::misfit);
}
