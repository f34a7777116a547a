#include "wellposed/constrained/solve.hpp"

#include "choice/rules.hpp"
#include "constrained/penalized.hpp"
#include "core/batch.hpp"
#include "solve/direct/bidiagonal_tikhonov.hpp"
#include "solve/direct/transform_solver.hpp"
#include "solve/options.hpp"
#include "solve/planner.hpp"
#include "tomography/axis.hpp"
#include "wellposed/operators/difference.hpp"
#include "wellposed/operators/weighted.hpp"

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

/// A call with its route. Any weights have been applied to A and b.
template <class T>
class PlannedCall {
 public:
  /// `form` is that of A before it was weighted.
  PlannedCall(const Operator<T>& a, Form form, const MatrixView<T>& b, const Parameter& lam,
              const SolveOptions<T>& options, Index missing)
      : a_(a),
        b_(b),
        lam_(lam),
        options_(options),
        direct_{options.prior, options.noise_std, missing, options.layout},
        g_(inequalities(options.g, options.constraints, a.cols())) {
    ProblemTraits traits{
        .rows = a.rows(),
        .cols = a.cols(),
        .columns = b.cols(),
        .form = form,
        .has_no_extras = !is_complex<T> && !options.l && options.weights.size() == 0 &&
                         missing == 0 && options.prior.size() == 0 && options.layout.empty(),
        .has_bounds = !options.bounds.lower.empty() || !options.bounds.upper.empty(),
        .has_inequalities = g_.size() > 0,
        .has_total = options.total.has_value(),
        .rule = lam.value() ? std::nullopt : std::optional(lam.rule()),
        .solver = options.solver,
        .tolerance = options.tolerance,
        .max_iter = options.max_iter};
    if (missing == 0) structure_ = add_structure(traits, a, options.l);
    route_ = plan(traits);
  }

  Solution<T> solve() const {
    if (route_.kernel != Kernel::stacked) return without_constraints(route_.kernel);
    const Penalized<T> problem{.a = a_,
                               .l = options_.l,
                               .solver = route_.solver,
                               .bounds = options_.bounds,
                               .g = g_,
                               .total = options_.total,
                               .tolerance = route_.stack_tolerance,
                               .allowed_error = route_.allowed_error,
                               .max_iter = route_.stack_steps,
                               .missing = direct_.missing};
    if (!route_.chooser) {
      return solve_at(problem, b_, options_.prior, *lam_.value(), options_.noise_std);
    }
    return solve_by_rule(problem, b_, options_.prior, lam_.rule(),
                         without_constraints(*route_.chooser).reports);
  }

 private:
  Solution<T> without_constraints(Kernel kernel) const {
    if (kernel == Kernel::hybrid) {
      const IterativeOptions<T> iterative{.x0 = options_.prior,
                                          .noise_std = options_.noise_std,
                                          .missing = direct_.missing,
                                          .max_iter = route_.hybrid_steps,
                                          .layout = options_.layout};
      return hybrid(a_, b_, {}, iterative,
                    {.lam = lam_, .l = options_.l, .tolerance = route_.hybrid_tolerance});
    }
    if (kernel == Kernel::transform) {
      Solution<T> solution{Matrix<T>(a_.cols(), b_.cols()), std::vector<Report>(b_.cols()), {}};
      TransformSolver<T>::of(structure_)
          ->solve(b_, {Filter::tikhonov, lam_}, direct_, solution.x, solution.reports.data());
      return solution;
    }
    if constexpr (!is_complex<T>) {
      if (kernel == Kernel::bidiagonal) {
        return tikhonov_by_bidiagonalization(stored_entries(a_), copy_of(b_).col(0), lam_,
                                             options_.noise_std, 0);
      }
    }
    Solution<T> solution =
        tikhonov(options_.l ? factorize(a_, *options_.l) : factorize(a_), b_, lam_, direct_);
    if (!route_.chooser) review_axis(a_, b_, direct_.missing, solution.reports);
    return solution;
  }

  const Operator<T>& a_;
  const MatrixView<T>& b_;
  const Parameter& lam_;
  const SolveOptions<T>& options_;
  DirectOptions<T> direct_;
  Matrix<double> g_;
  Structure<T> structure_;
  Route route_;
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

  const Form form = stored_entries(a).size() > 0 ? Form::dense : Form::products;
  if (options.weights.size() == 0) {
    return PlannedCall<T>(a, form, b, lam, options, options.missing).solve();
  }
  const Weighted<T> weighted(a, Vector<double>(options.weights));
  const Matrix<T> data = weighted.data(b);
  const Index missing = options.missing + weighted.missing();
  Solution<T> solution = PlannedCall<T>(weighted, form, data, lam, options, missing).solve();
  review_axis(a, b, missing, solution.reports);
  return solution;
}

#define INSTANTIATE(T) \
  template Solution<T> solve(const Operator<T>&, MatrixIn<T>, const Parameter&, SolveOptionsIn<T>);
WELLPOSED_FOR_DOUBLE_SCALARS(INSTANTIATE)

}  // namespace wellposed
