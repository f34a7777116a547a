// The default rule under coloured noise, its doubts, and the interval.
#include "check.hpp"

using namespace wellposed;
using Eigen::MatrixXd, Eigen::VectorXd;

int main() {
  constexpr Index m = 150, n = 40;
  const MatrixXd a = smoothing_matrix(m, n);
  const Factorization<double> factors = factorize(a);
  const VectorXd truth = VectorXd::LinSpaced(n, 0, 3).array().sin();
  const VectorXd white = 1e-3 * VectorXd::Random(m);
  VectorXd coloured = white;
  for (Index i = 1; i < m; ++i) coloured[i] += 0.8 * coloured[i - 1];

  const VectorXd b = a * truth + coloured;
  const Solution<double> solution = tikhonov(factors, b);
  CHECK(solution.reports[0].reliable());
  CHECK(close(solution.x, truth, 0.1));

  const Interval bounds = interval(factors, b);
  CHECK((bounds.low.array() < truth.array() && truth.array() < bounds.high.array()).count() > 30);
  CHECK(rejects([&] { interval(factors, b, 1.5); }));

  VectorXd spoilt = a * truth + white;
  spoilt[60] += 0.05;
  for (const Report& report :
       {tikhonov(factors, spoilt).reports[0], cgls(Dense<double>(a), spoilt).reports[0]}) {
    CHECK(report.doubt == Doubt::outlier && report.outlier == 60);
  }
}
