// A matrix, weights or bounds for each problem.
#include "check.hpp"

namespace {

constexpr Index stack_size = 37, stack_rows = 14, stack_cols = 9;

/// The matrices lie side by side.
MatrixStack<double> stack_of(const MatrixXd& all) {
  return {all.leftCols(stack_cols), stack_size, stack_rows * stack_cols};
}

}  // namespace

TEST(a_stack_is_each_problem_alone) {
  const MatrixXd all = MatrixXd::Random(stack_rows, stack_size * stack_cols);
  const MatrixXd b = MatrixXd::Random(stack_rows, stack_size);
  const MatrixXd weights = MatrixXd::Random(stack_rows, stack_size).array() + 2;
  const MatrixXd upper = MatrixXd::Random(stack_cols, stack_size).cwiseAbs();
  const Difference<double> l(stack_cols);
  const auto own = [&](Index k) { return MatrixXd(all.middleCols(k * stack_cols, stack_cols)); };

  const Solution<double> given = solve(stack_of(all), b, 0.5, {.l = &l, .weights = weights});
  const Solution<double> chosen = solve(stack_of(all), b), truncated = tsvd(stack_of(all), b, 4.0);
  const Solution<double> bounded =
      solve(stack_of(all), b, 0.5,
            {.bounds = {zero, {upper.data(), static_cast<std::size_t>(upper.size())}}});
  for (Index k = 0; k < stack_size; ++k) {
    const auto w = weights.col(k).asDiagonal();
    CHECK(close(given.x.col(k), normal_equations(w * own(k), entries(l), w * b.col(k), 0.5)));
    CHECK(close(chosen.x.col(k), solve(own(k), b.col(k)).x, 1e-3));
    CHECK(close(truncated.x.col(k), tsvd(factorize(own(k)), b.col(k), 4.0).x));
    const Box box{zero, {&upper(0, k), stack_cols}};
    CHECK(close(bounded.x.col(k), solve(own(k), b.col(k), 0.5, {.bounds = box}).x, 1e-8));
  }
}

TEST(a_bad_problem_spoils_only_itself) {
  MatrixXd all = MatrixXd::Random(stack_rows, stack_size * stack_cols);
  MatrixXd b = MatrixXd::Random(stack_rows, stack_size),
           weights = MatrixXd::Ones(stack_rows, stack_size);
  all(2, 3 * stack_cols) = b(0, 5) = unknown;
  weights.col(7).setZero();
  const Solution<double> solution = solve(stack_of(all), b, 0.5, {.weights = weights});
  for (Index k = 0; k < stack_size; ++k) {
    const bool is_bad = k == 3 || k == 5 || k == 7;
    CHECK((solution.reports[k].doubt == Doubt::unsolvable) == is_bad &&
          solution.x.col(k).hasNaN() == is_bad);
  }
  CHECK(rejects([&] { solve(stack_of(all), b.leftCols(5)); }));
  CHECK(rejects([&] { tsvd(stack_of(all), b, 2.0, {.bounds = {zero}}); }));
}

static_assert(WELLPOSED_VERSION_AT_LEAST(0, 1, 0) &&
              !WELLPOSED_VERSION_AT_LEAST(WELLPOSED_VERSION_MAJOR + 1, 0, 0));
