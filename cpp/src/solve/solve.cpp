#include "wellposed/constrained/solve.hpp"

#include "choice/rules.hpp"
#include "constrained/compression.hpp"
#include "constrained/defaults.hpp"
#include "constrained/penalized.hpp"
#include "core/batch.hpp"
#include "solve/options.hpp"
#include "tomography/axis.hpp"
#include "wellposed/operators/difference.hpp"
#include "wellposed/operators/weighted.hpp"
#include "wellposed/spectral/filters.hpp"

namespace wellposed {
namespace detail {
namespace {

/// The rows of `g`, and below them a signed difference for each named constraint.
Matrix<double> inequalities(const MatrixView<double>& g, const std::vector<Constraint>& named,
                            Index n) {
  require(g.size() == 0 || g.cols() == n, "G must have ", n, " columns, got ", g.cols());
  require_finite(g, "G");
  Matrix<double> all(0, n);
  if (g.size() > 0) all = g;
  for (const Constraint shape : named) {
    const int order = shape == Constraint::convex || shape == Constraint::concave ? 2 : 1;
    const double sign = shape == Constraint::increasing || shape == Constraint::convex ? 1 : -1;
    if (n <= order) continue;  // so few entries have every shape
    all.conservativeResize(all.rows() + n - order, n);
    all.bottomRows(n - order) = sign * entries_of(Difference<double>(n, {.order = order}));
  }
  return all;
}

/// A call whose weights have been applied to A and b.
template <class T>
struct WeightedCall {
  const Operator<T>& a;
  const MatrixView<T>& b;
  const Parameter& lam;
  const SolveOptions<T>& options;
  Index missing;
  bool is_large;

  Solution<T> solve() const {
    const Matrix<double> g = inequalities(options.g, options.constraints, a.cols());
    const bool has_bounds = !options.bounds.lower.empty() || !options.bounds.upper.empty();
    const bool is_free = !has_bounds && g.size() == 0 && !options.total;
    const bool is_named = options.solver != Solver::automatic && options.solver != Solver::svd;
    if (is_free && !is_named && !(is_large && lam.value())) return without_constraints(true);

    Solver solver = options.solver;
    if (!is_named) {
      const bool must_iterate = is_large && g.size() == 0 && !(has_bounds && compresses_well());
      solver = must_iterate ? Solver::cgls : Solver::stacked;
    }
    const double usual = !is_named && !is_free ? large_bounded_tolerance : stack_tolerance;
    const Penalized<T> problem{
        .a = a,
        .l = options.l,
        .solver = solver,
        .bounds = options.bounds,
        .g = g,
        .total = options.total,
        .tolerance = options.tolerance.value_or(usual),
        .allowed_error = is_named || lam.value() || options.tolerance ? 0 : error_beside_choice,
        .max_iter = options.max_iter.value_or(stack_steps),
        .missing = missing};
    if (lam.value()) return solve_at(problem, b, options.prior, *lam.value(), options.noise_std);
    return solve_by_rule(problem, b, options.prior, lam.rule(), without_constraints(false).reports);
  }

  bool compresses_well() const {
    if constexpr (is_complex<T>) {
      return false;
    } else {
      return is_low_rank_kronecker(a);
    }
  }

  /// The caller's tolerance is for the solver that gives x, which this is only if `is_final`.
  Solution<T> without_constraints(bool is_final) const {
    if (!is_large) {
      Solution<T> solution = tikhonov(options.l ? factorize(a, *options.l) : factorize(a), b, lam,
                                      {.prior = options.prior,
                                       .noise_std = options.noise_std,
                                       .missing = missing,
                                       .layout = options.layout});
      if (is_final) review_axis(a, b, missing, solution.reports);
      return solution;
    }
    const RuleTraits rule = traits_of(lam.rule());
    require(!rule.needs.single_data, "the ", rule.name,
            " rule needs the SVD of A, which is too large to take unasked; use another rule, or "
            "Solver::svd");
    const IterativeOptions<T> iterative{.x0 = options.prior,
                                        .noise_std = options.noise_std,
                                        .missing = missing,
                                        .max_iter = options.max_iter.value_or(hybrid_steps),
                                        .layout = options.layout};
    const double tolerance = is_final ? options.tolerance.value_or(unknown) : unknown;
    return hybrid(a, b, {}, iterative, {.lam = lam, .l = options.l, .tolerance = tolerance});
  }
};

/// For weights that differ from column to column.
template <class T>
Solution<T> solve_each_column(const Operator<T>& a, const MatrixView<T>& b, const Parameter& lam,
                              const SolveOptions<T>& options) {
  Solution<T> all{Matrix<T>(a.cols(), b.cols()), {}, {}};
  for (Index j = 0; j < b.cols(); ++j) {
    SolveOptions<T> own =
        with_views<T>(options, guess_for(options.prior, j), options.weights.col(j));
    own.noise_std = options.noise_std[j];
    if (options.total) own.total = (*options.total)[j];
    const Solution<T> one =
        solve(a, b.col(j), lam.value() ? Parameter((*lam.value())[j]) : lam, own);
    all.x.col(j) = one.x;
    all.reports.push_back(one.reports[0]);
    if (!one.histories.empty()) all.histories.push_back(one.histories[0]);
  }
  return all;
}

}  // namespace
}  // namespace detail

template <class T>
Solution<T> solve(const Operator<T>& a, MatrixIn<T> b, const Parameter& lam,
                  SolveOptionsIn<T> options) {
  using namespace detail;
  check_shapes(a.rows(), a.cols(), b, options.prior, "prior", options.missing);
  require(!options.total || options.total->fits(b.cols()),
          "a list of totals needs one entry for each column of b");
  check_choice(lam, options.noise_std, b.cols());
  if (options.l) check_penalty(*options.l, a.cols());
  require(options.tolerance.value_or(0) >= 0 && options.max_iter.value_or(1) > 0,
          "the tolerance must be at least 0, and max_iter at least 1");
  if (options.weights.cols() > 1) {
    require(options.weights.cols() == b.cols(), "weights must have one column, or as many as b");
    return solve_each_column(a, b, lam, options);
  }

  const bool is_dense = stored_entries(a).size() > 0;
  const bool is_large = options.solver != Solver::svd &&
                        !affords_svd(static_cast<double>(a.rows()), static_cast<double>(a.cols()),
                                     static_cast<double>(b.cols()), is_dense);
  if (options.weights.size() == 0) {
    return WeightedCall<T>{a, b, lam, options, options.missing, is_large}.solve();
  }
  const Weighted<T> weighted(a, Vector<double>(options.weights));
  const Matrix<T> data = weighted.data(b);
  const Index missing = options.missing + weighted.missing();
  Solution<T> solution = WeightedCall<T>{weighted, data, lam, options, missing, is_large}.solve();
  review_axis(a, b, missing, solution.reports);
  return solution;
}

#define INSTANTIATE(T) \
  template Solution<T> solve(const Operator<T>&, MatrixIn<T>, const Parameter&, SolveOptionsIn<T>);
WELLPOSED_FOR_DOUBLE_SCALARS(INSTANTIATE)

}  // namespace wellposed
