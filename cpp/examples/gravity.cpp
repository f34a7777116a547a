// Recovers a buried mass distribution from its field at the surface, in several ways. Prints each
// solution as one line: the method, λ, k and then x.
#include <Eigen/SparseCore>
#include <cmath>
#include <cstdio>
#include <wellposed/wellposed.hpp>

namespace wp = wellposed;

void print(const char* name, const wp::Report& report, const Eigen::VectorXd& x) {
  std::printf("%s %.17g %td", name, report.lam, report.k);
  for (const double value : x) std::printf(" %.17g", value);
  std::printf("\n");
}

void print(const char* name, const wp::Solution<double>& solution) {
  print(name, solution.reports[0], solution.x.col(0));
}

int main() {
  constexpr int n = 64;
  const Eigen::ArrayXd i = Eigen::ArrayXd::LinSpaced(n, 0, n - 1);
  const Eigen::VectorXd column = 0.25 / n * (0.0625 + (i / n).square()).pow(-1.5);
  Eigen::MatrixXd a(n, n);
  for (int row = 0; row < n; ++row) {
    for (int j = 0; j < n; ++j) a(row, j) = column[std::abs(row - j)];
  }
  const Eigen::VectorXd truth = (i / 20).sin(), noise = 0.01 * i.square().sin();
  const Eigen::VectorXd b = a * truth + noise;

  const Eigen::VectorXd weights = i / n;  // the first datum is missing

  const wp::Solution<double> solution = wp::solve(a, b);
  const Eigen::VectorXd recovered = solution.x.col(0);  // one column for each of b's
  const wp::Report& report = solution.reports[0];       // its λ, and any doubt
  print("solve", report, recovered);

  // The same call can take a rule, weights, missing data, bounds and constraints.
  const double zero[] = {0};
  print("bounded",
        wp::solve(a, b, wp::rules::Discrepancy{}, {.weights = weights, .bounds = {zero}}));

  // Factorize once, and let a rule choose λ.
  const auto factors = wp::factorize(a);
  print("tikhonov", wp::tikhonov(factors, b));
  print("smooth", wp::tikhonov(wp::factorize(a, wp::Difference<double>(n)), b, wp::rules::GCV{}));

  // The same into a buffer of our own, with no allocation.
  wp::Plan plan(factors);
  Eigen::VectorXd x(n);
  print("plan", plan.tikhonov(b, x), x);

  // A matrix for each column of b. Here the two lie side by side.
  Eigen::MatrixXd both(n, 2 * n);
  both << a, 2 * a;
  const wp::MatrixStack<double> stack(both.leftCols(n), 2, n * n);
  print("stack", wp::solve(stack, b.replicate(1, 2).eval()));

  // A stream with bounds and weights, in which each solve starts from the last x.
  wp::Plan stream(wp::Dense<double>(a), {.weights = weights, .bounds = {zero}, .start = x});
  print("stream", stream.tikhonov(b, x, 0.1), x);

  // Operators: a Toeplitz matrix that is never formed, two lambdas, and a sparse matrix.
  const wp::Toeplitz toeplitz(column);
  toeplitz.apply(truth, x);
  print("product", {}, x);
  print("hybrid", wp::hybrid(toeplitz, b));

  const wp::FunctionOperator<double> lambdas(
      n, n, [&](auto v, auto y) { y = a * v; }, [&](auto u, auto y) { y = a.transpose() * u; });
  print("cgls", wp::cgls(lambdas, b, 4));

  const Eigen::SparseMatrix<double> sparse = a.sparseView();
  print("art", wp::art(wp::Sparse(sparse), b, 3, {}, {.relax = 0.2}));

  // Weights for any other method, and a product of operators.
  const wp::Weighted weighted(toeplitz * wp::adjoint(toeplitz), weights);
  print("weighted", wp::cgls(weighted, weighted.data(b), 3, {.missing = weighted.missing()}));
}
