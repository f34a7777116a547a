// The planner's routes, and the direct solves that it gives `solve`.

#include "solve/planner.hpp"
#include "check.hpp"

TEST(routes) {
  using detail::Basis, detail::Form, detail::Kernel, detail::plan;
  detail::ProblemTraits p{.rows = 3000, .cols = 3000, .rule = rules::Auto{}};
  CHECK(plan(p).kernel == Kernel::hybrid);
  p.form = Form::dense;
  CHECK(plan(p).kernel == Kernel::svd);
  p.has_no_extras = true;
  CHECK(plan(p).kernel == Kernel::bidiagonal);

  p = {.rows = 3000, .cols = 3000, .has_total = true, .rule = rules::GCV{}, .basis = Basis::cosine};
  CHECK(plan(p).solver == Solver::cgls && plan(p).chooser == Kernel::transform);
  p.solver = Solver::subspace;
  CHECK(plan(p).solver == Solver::cgls);
  p.has_inequalities = true;
  CHECK(rejects([&] { plan(p); }));
}

/// A direct solve takes no steps. The oracle is the SVD of the same matrix, with a rule that needs
/// the way back to single data too.
void check_direct_solve(const Operator<double>& a, const Operator<double>* l) {
  const MatrixXd dense = entries(a);
  const VectorXd prior = VectorXd::Random(a.cols());
  const VectorXd b =
      dense * VectorXd::LinSpaced(a.cols(), 0, 1) + 0.05 * VectorXd::Random(a.rows());
  CHECK(detail::structure_of(a, l).basis != detail::Basis::none);
  for (const Parameter& lam : {Parameter(0.2), Parameter(rules::LOOCV{})}) {
    const Solution<double> fast = solve(a, b, lam, {.l = l, .prior = prior});
    const Solution<double> slow = solve(dense, b, lam, {.l = l, .prior = prior});
    CHECK(fast.reports[0].stop == Stop::direct && close(fast.x, slow.x, 1e-6));
  }
}

TEST(direct_solves_by_transforms) {
  const Index sides[] = {3, 3}, grid[] = {6, 7};
  const VectorXd cross = (VectorXd(9) << 0, 1, 0, 1, 3, 1, 0, 1, 0).finished();
  const VectorXd outer = (VectorXd(9) << 1, 2, 4, 2, 4, 8, 3, 6, 12).finished();
  const Difference<double> down(6, {.after = 7});
  const Difference<double> round(7, {.order = 2, .periodic = true, .before = 6});
  check_direct_solve(Convolution<double>(cross, sides, grid), &down);
  check_direct_solve(Convolution<double>(outer, sides, grid, Boundary::periodic), &round);
  check_direct_solve(Convolution<double>(outer, sides, grid, Boundary::full), nullptr);
  check_direct_solve(Circulant(cross), nullptr);

  // A million unknowns, which no other route would solve exactly.
  const Index picture[] = {1000, 1000};
  const VectorXd flat = VectorXd::Ones(1'000'000);
  const VectorXd x = solve(Convolution<double>(cross, sides, picture), flat, 7.0).x;
  CHECK(std::abs(x[123'456] - 1.0 / 14) < 1e-13);
}

TEST(solve_without_singular_vectors) {
  const MatrixXd square = MatrixXd::Random(200, 200);
  const VectorXd data = VectorXd::Random(200), x = solve(square, data, 0.5).x;
  CHECK(close(VectorXd(square.transpose() * (data - square * x)), VectorXd(0.25 * x)));
}
