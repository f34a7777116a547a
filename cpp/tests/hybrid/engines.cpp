// Each engine of the hybrid method ends at Tikhonov's solution for the λ that it reports.

#include "check.hpp"

TEST(engines_of_the_hybrid_method) {
  constexpr Index n = 60;
  const MatrixXd a = smoothing_matrix(80, n), identity = MatrixXd::Identity(n, n);
  const VectorXd b = a * VectorXd::LinSpaced(n, 0, 1) + 1e-3 * VectorXd::Random(80);
  const Difference<double> slope(n);
  for (const Operator<double>* l : {static_cast<const Operator<double>*>(&slope), {}}) {
    const Solution<double> s = hybrid(Dense(a), b, {}, {}, {.l = l, .tolerance = 1e-9});
    CHECK(s.reports[0].reliable());
    CHECK(close(s.x, normal_equations(a, l ? entries(*l) : identity, b, s.reports[0].lam), 1e-6));
  }
}
