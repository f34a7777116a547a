// The iterative methods solve a consistent system, through each kind of operator.
#include "check.hpp"

TEST(iterative_methods) {
  const Eigen::MatrixXd a = Eigen::MatrixXd::Random(40, 10);
  const Eigen::VectorXd x = Eigen::VectorXd::Random(10), b = a * x;
  const FunctionOperator<double> functions(
      40, 10, [&](auto v, auto y) { y = a * v; }, [&](auto u, auto y) { y = a.transpose() * u; });
  CHECK(close(cgls(Dense(a), b, 10).x, x));
  CHECK(close(cgls(functions, b, 10).x, x));
  CHECK(close(rrgmres(Dense(a.topRows(10)), b.head(10), 10).x, x, 1e-8));
  CHECK(rejects([&] { rrgmres(Dense(a), b, 1); }));
  const Difference<double> l(10);
  CHECK(close(cgls(functions, l, b, 12).x, x));
  const Eigen::VectorXd level = cgls(functions, l, b, 0).x;  // the fit in the null space of L
  CHECK(level.norm() > 0 && level.maxCoeff() - level.minCoeff() < 1e-12);
  CHECK(close(art(Dense(a), b, 100).x, x));
  CHECK(rejects([&] { art(functions, b, 1); }));

  const Report stopped = cgls(Dense(a), b, rules::Discrepancy{.norm = 0.1}).reports[0];
  CHECK(stopped.stop == Stop::rule && stopped.residual_norm <= 0.1);

  const std::vector<int> starts{0, 2, 3}, columns{1, 0, 1}, outside{1, 0, 2};
  const std::vector<double> values{1, 2, 3};
  const Sparse<double> sparse(2, starts, columns, values);
  CHECK(close(art(sparse, Eigen::Vector2d(4, 6), 100).x, Eigen::Vector2d(1, 2)));
  CHECK(rejects([&] { Sparse<double>(2, starts, outside, values); }));
}
