// Multiples, sums, stacks and diagonal matrices, and the Sobolev penalty.
#include "check.hpp"

TEST(combined_operators_have_the_combined_entries) {
  const MatrixXcd a = MatrixXcd::Random(4, 3), b = MatrixXcd::Random(4, 3);
  const VectorXcd v = VectorXcd::Random(3);
  const std::complex<double> factor(2, -1);
  const Dense<std::complex<double>> first(a), second(b);
  CHECK(close(entries(factor * first), factor * a));
  CHECK(close(entries(first + second), a + b) && close(entries(first - second), a - b));

  MatrixXcd stacked(11, 3);
  stacked << a, b, MatrixXcd(v.asDiagonal());
  CHECK(close(entries(vstack(first, second, diagonal(v))), stacked));
  CHECK(rejects([&] { first + diagonal(v); }) && rejects([&] { vstack(first, adjoint(first)); }));
}

TEST(a_sobolev_penalty_adds_up_its_weighted_terms) {
  constexpr Index shape[] = {3, 4};
  constexpr double alphas[] = {0.5, 2}, steps[] = {2, 4};
  const VectorXd x = VectorXd::Random(12), w = VectorXd::LinSpaced(12, 1, 2);
  const Sobolev<double> l(shape, alphas, {.steps = steps, .weights = {w.data(), 12}});
  const MatrixXd wx = x.cwiseProduct(w).reshaped(4, 3);  // a column for each row of the grid
  const double down = (wx.rightCols(2) - wx.leftCols(2)).squaredNorm() / 4,
               across = (wx.bottomRows(3) - wx.topRows(3)).squaredNorm() / 16;
  const double expected = 0.25 * wx.squaredNorm() + 4 * (down + across);
  CHECK(std::abs((entries(l) * x).squaredNorm() / expected - 1) < 1e-12);
}
