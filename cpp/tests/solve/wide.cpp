// Problems with far more unknowns than data, and those with several data sets.
#include <random>

#include "check.hpp"

TEST(a_wide_survey_meets_the_normal_equations) {
  constexpr Index side = 26, layers = 3;
  const VectorXd across = VectorXd::LinSpaced(side + 1, 0, 10 * side);
  constexpr double up[layers + 1] = {-40, -25, -10, 0};
  const PrismMesh mesh{{across.data(), side + 1}, {across.data(), side + 1}, up};
  MatrixXd grid(side * side, 3);
  for (Index i = 0; i < grid.rows(); ++i)
    grid.row(i) << across[i % side] + 5, across[i / side] + 5, 7;
  const MatrixXd scattered = grid.topRows(60) + MatrixXd::Random(60, 3);

  for (const MatrixXd& stations : {grid, scattered}) {
    const Gravity a(stations, mesh);
    const AutomaticPenalty<double> l(a);
    const VectorXd b = VectorXd::Random(a.rows());
    constexpr double lam = 1e-4;
    const MatrixXd x = solve(a, b, lam, {.l = &l}).x;
    MatrixXd ax(a.rows(), 1), lx(l.rows(), 1), pull(a.cols(), 1), push(a.cols(), 1);
    a.apply(x, ax);
    l.apply(x, lx);
    a.apply_adjoint(MatrixXd(b - ax), pull);
    l.apply_adjoint(lx, push);
    CHECK(close(lam * lam * push, pull, 1e-5));
  }
}

TEST(each_part_gets_its_own_noise_level) {
  constexpr Index rows[] = {200, 300};
  constexpr double levels[] = {1e-4, 1e-2};
  const MatrixXd top = smoothing_matrix(rows[0], 30), bottom = smoothing_matrix(rows[1], 30);
  const VectorXd x = VectorXd::LinSpaced(30, 1, 2);
  VectorXd b(rows[0] + rows[1]);
  b << top * x, bottom * x;
  std::mt19937 generator;
  std::normal_distribution<double> normal;
  for (Index i = 0; i < b.size(); ++i) b[i] += levels[i >= rows[0]] * normal(generator);
  const VectorXd found =
      noise_of_parts<double>(vstack(Dense<double>(top), Dense<double>(bottom)), b, rows);
  for (const Index part : {0, 1}) CHECK(std::abs(found[part] / levels[part] - 1) < 0.2);
}
