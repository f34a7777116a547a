#include "solve/solve.hpp"

#include "choice/rules.hpp"
#include "constrained/penalized.hpp"
#include "core/batch.hpp"
#include "operators/automatic_penalty.hpp"
#include "solve/comparison.hpp"
#include "solve/direct/bidiagonal_tikhonov.hpp"
#include "solve/direct/filters.hpp"
#include "solve/direct/transform_solver.hpp"
#include "solve/planner.hpp"
#include "solve/stack/stack.hpp"
#include "solve/wide/wide.hpp"
#include "spectral/svd_data.hpp"
#include "tomography/model_review.hpp"
#include "wellposed/operators/difference.hpp"
#include "wellposed/operators/weighted.hpp"

namespace wellposed {
namespace detail {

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

template <class T>
void check_options(Index m, Index n, const MatrixView<T>& b, const Parameter& parameter,
                   const SolveOptions<T>& options) {
  check_shapes(m, n, b, options.prior, "prior", options.missing);
  check_shapes(m, n, b, options.start, "start", options.missing);
  require(!options.total || options.total->fits(b.cols()),
          "a list of totals needs one entry for each column of b");
  check_choice(parameter, options.noise_std, b.cols());
  if (options.l) check_penalty(*options.l, n);
  require(options.tolerance.value_or(0) >= 0 && options.max_iter.value_or(1) > 0,
          "the tolerance must be at least 0, and max_iter at least 1");
  const MatrixView<double>& weights = options.weights;
  require(weights.size() == 0 ||
              (weights.rows() == m && (weights.cols() == 1 || weights.cols() == b.cols())),
          "weights must have ", m, " rows, and one column or as many as b; got shape (",
          weights.rows(), ", ", weights.cols(), ")");
}

namespace {

/// A call with its route. Any weights have been applied to A and b.
template <class T>
class PlannedCall {
 public:
  /// `form` is that of A before it was weighted.
  PlannedCall(const Operator<T>& a, Form form, const MatrixView<T>& b, Filter filter,
              const Parameter& lam, const SolveOptions<T>& options, Index missing, double precision)
      : a_(a),
        b_(b),
        filter_(filter),
        precision_(precision),
        lam_(lam),
        options_(options),
        direct_{options.prior, options.noise_std, missing, options.layout},
        g_(inequalities(options.g, options.constraints, a.cols())) {
    ProblemTraits traits{
        .rows = a.rows(),
        .cols = a.cols(),
        .columns = b.cols(),
        .form = form,
        .has_no_extras = !is_complex<T> && stored_entries(a).size() > 0 && !options.l &&
                         options.weights.size() == 0 && missing == 0 && options.prior.size() == 0 &&
                         options.layout.empty(),
        .has_bounds = !options.bounds.lower.empty() || !options.bounds.upper.empty(),
        .has_inequalities = g_.size() > 0,
        .has_total = options.total.has_value(),
        .is_penalty_undecided = is_undecided(options.l),
        .rule = lam.value() ? std::nullopt : std::optional(lam.rule()),
        .solver = options.solver,
        .tolerance = options.tolerance,
        .max_iter = options.max_iter};
    if constexpr (!is_complex<T>) {
      if (is_wide(a.rows(), a.cols()) && !traits.is_penalty_undecided) {
        traits.penalty = form_of(options.l);
        traits.has_data_grid = has_data_grid(a, missing);
      }
    }
    if (missing == 0) structure_ = add_structure(traits, a, options.l);
    route_ = filter == Filter::tikhonov ? plan(traits) : Route{plan_filter(traits)};
  }

  Solution<T> solve() const {
    Solution<T> solution = follow_route();
    if (const Survey* survey = Access::stationary(a_).survey) {
      for (const Index cell : survey->inactive) solution.x.row(cell).setZero();
    }
    if (const char* name = decided_name(options_.l)) {
      for (Report& report : solution.reports) report.penalty = name;
    }
    return solution;
  }

 private:
  Solution<T> follow_route() const {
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
                               .missing = direct_.missing,
                               .start = options_.start};
    if (!route_.chooser) {
      return solve_at(problem, b_, options_.prior, *lam_.value(), options_.noise_std);
    }
    return solve_by_rule(problem, b_, options_.prior, lam_.rule(),
                         without_constraints(*route_.chooser).reports);
  }

  Solution<T> without_constraints(Kernel kernel) const {
    const IterativeOptions<T> iterative{.x0 = options_.prior,
                                        .noise_std = options_.noise_std,
                                        .missing = direct_.missing,
                                        .max_iter = route_.hybrid_steps,
                                        .layout = options_.layout};
    if (kernel == Kernel::comparison)
      return solve_by_comparison(a_, b_, lam_.rule(), iterative, route_.hybrid_tolerance);
    if (kernel == Kernel::hybrid) {
      return hybrid(a_, b_, {}, iterative,
                    {.lam = lam_, .l = options_.l, .tolerance = route_.hybrid_tolerance});
    }
    if constexpr (!is_complex<T>) {
      if (kernel == Kernel::gram || kernel == Kernel::data_grid)
        return solve_wide(
            {a_, options_.l, lam_, iterative, route_.hybrid_tolerance, route_.chooser.has_value()},
            b_, kernel);
      if (kernel == Kernel::bidiagonal) {
        return tikhonov_by_bidiagonalization(stored_entries(a_), copy_of(b_).col(0), lam_,
                                             options_.noise_std, precision_);
      }
    }
    Solution<T> solution{Matrix<T>(a_.cols(), b_.cols()), std::vector<Report>(b_.cols()), {}};
    if (kernel == Kernel::transform) {
      TransformSolver<T>::of(structure_)
          ->solve(b_, {filter_, lam_}, direct_, solution.x, solution.reports.data());
    } else {
      const FactorOptions how{.precision = precision_};
      const Factorization<T> factors =
          options_.l ? factorize(a_, *options_.l, how) : factorize(a_, how);
      const FilterChoice method{
          .filter = filter_, .parameter = lam_, .precedes_constraints = route_.chooser.has_value()};
      solve_direct<T>(factors.factors(), b_, method, direct_, solution.x, solution.reports.data());
    }
    review_model(a_, b_, direct_.missing, scrutiny_for(!lam_.value()), solution.reports);
    return solution;
  }

  const Operator<T>& a_;
  const MatrixView<T>& b_;
  Filter filter_;
  double precision_;
  const Parameter& lam_;
  const SolveOptions<T>& options_;
  DirectOptions<T> direct_;
  Matrix<double> g_;
  Structure<T> structure_;
  Route route_;
};

}  // namespace

template <class T>
Solution<T> solve_planned(const Operator<T>& a, const MatrixView<T>& b, Filter filter,
                          const Parameter& parameter, const SolveOptions<T>& options,
                          double precision) {
  const Form form = is_stored(a) ? Form::dense : Form::products;
  if (options.weights.size() == 0) {
    return PlannedCall<T>(a, form, b, filter, parameter, options, options.missing, precision)
        .solve();
  }
  const Weighted<T> weighted(a, Vector<double>(options.weights));
  const Matrix<T> data = weighted.data(b);
  const Index missing = options.missing + weighted.missing();
  Solution<T> solution =
      PlannedCall<T>(weighted, form, data, filter, parameter, options, missing, precision).solve();
  review_model(a, b, missing, scrutiny_for(!parameter.value(), true), solution.reports);
  return solution;
}

}  // namespace detail

template <class T>
Solution<T> solve(const Operator<T>& a, MatrixIn<T> b, const Parameter& lam,
                  SolveOptionsIn<T> options) {
  using namespace detail;
  check_options(a.rows(), a.cols(), b, lam, options);
  if (options.weights.cols() <= 1) return solve_planned(a, b, Filter::tikhonov, lam, options);

  // With weights of their own, the columns are a stack that repeats one matrix.
  const MatrixView<T> entries = stored_entries(a);
  const bool is_dense = entries.size() > 0;
  const MatrixStack<T> stack(is_dense ? entries : MatrixView<T>(nullptr, a.rows(), a.cols(), 1, 1),
                             b.cols(), 0);
  return solve_stack<T>({stack, b, Filter::tikhonov, lam, options, 0, is_dense ? nullptr : &a});
}

#define INSTANTIATE(T)                                                                      \
  template void detail::check_options(Index, Index, const MatrixView<T>&, const Parameter&, \
                                      const SolveOptions<T>&);                              \
  template Solution<T> detail::solve_planned(const Operator<T>&, const MatrixView<T>&,      \
                                             detail::Filter, const Parameter&,              \
                                             const SolveOptions<T>&, double);               \
  template Solution<T> solve(const Operator<T>&, MatrixIn<T>, const Parameter&, SolveOptionsIn<T>);
WELLPOSED_FOR_DOUBLE_SCALARS(INSTANTIATE)

}  // namespace wellposed
