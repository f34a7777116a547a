#include "constrained/penalized.hpp"

#include <algorithm>
#include <cmath>

#include "core/batch.hpp"
#include "core/search.hpp"
#include "operators/norm.hpp"
#include "spectral/rules.hpp"

namespace wellposed::detail {
namespace {

/// The search for λ goes this far either way from ‖A‖/‖L‖. By then one term of the objective is
/// lost in the rounding error of the other.
constexpr double search_reach = 1e10;

/// On the logarithm of the residual norm: a little above the error of the solves themselves.
constexpr double match_tolerance = 1e-9;

/// Weak penalties are slow to solve with. So below this fraction of ‖A‖/‖L‖, the search gives up
/// once a step closes less than this fraction of the gap to its goal.
constexpr double stall_fraction = 1e-3;

/// One column's problem, and its solution at the last λ tried.
template <class T>
struct PenalizedColumn {
  const Penalized<T>& problem;
  FixedSolver<T>& solver;
  Vector<T> b, prior;
  Vector<T> x = prior;

  Report solve(double lam) {
    const auto [converged, steps] = solver.solve(b, prior, lam, x);
    const Vector<T> change = x - prior;
    Report report{
        .lam = lam,
        .k = steps,
        .residual_norm = norm(Vector<T>(product(problem.a, false, x) - b)),
        .solution_norm = problem.l ? norm(product(*problem.l, false, change)) : norm(change),
        .stop = steps < 0 ? Stop::direct : Stop::converged};
    require(std::isfinite(report.solution_norm), "the solution overflows; rescale A or b");
    if (!converged) {
      report.stop = Stop::max_iter;
      report.doubt = Doubt::unfinished;
    }
    return report;
  }

  /// Solves at the λ of `unconstrained`, and takes over what the rule found there.
  Report solve_like(const Report& unconstrained) {
    Report report = solve(unconstrained.lam);
    adopt_choice(unconstrained, report);
    return report;
  }

  /// Finds the zero of a criterion on the residual, from the λ of `unconstrained`. The residual
  /// grows with λ under any convex constraints, so there is one root to bracket.
  Report match_residual(const Rule& rule, const Report& unconstrained) {
    const double unit =
        estimate_norm(problem.a, 2) / (problem.l ? estimate_norm(*problem.l, 2) : 1);
    const double data_norm = norm(b);
    if (!std::isnormal(unit) || data_norm == 0) return solve(unconstrained.lam);
    const auto count = static_cast<double>(b.size() - problem.missing);
    const Noise noise = noise_from(count, unconstrained.noise_std, stated_norm(rule), data_norm);
    const auto excess_of = [&](double residual) {
      return criterion_on_fit(rule, {abs2(residual / data_norm)}, noise);
    };
    const auto excess = [&](double lam) { return excess_of(solve(lam).residual_norm); };

    const Range limits{unit / search_reach, unit * search_reach};
    const double start = std::clamp(unconstrained.lam, limits.low, limits.high);
    const bool is_too_strong = excess(start) > 0;
    double lam = start;
    double reached = unknown;
    for (double stride = 4; limits.low <= lam && lam <= limits.high; stride *= 2) {
      const double last_lam = lam;
      const double last_reached = reached;
      lam = is_too_strong ? lam / stride : lam * stride;
      reached = solve(lam).residual_norm;
      if ((excess_of(reached) > 0) != is_too_strong) {
        const Range bracket{std::min(last_lam, lam), std::max(last_lam, lam)};
        return solve(find_root(excess, bracket, match_tolerance).at);
      }
      const double gap = reached * -std::expm1(-excess_of(reached));
      const bool has_stalled = last_reached - reached < stall_fraction * gap;
      if (is_too_strong && lam < stall_fraction * unit && has_stalled) break;
    }

    const double greatest = is_too_strong ? solve(limits.high).residual_norm : reached;
    Report report = solve(is_too_strong ? start : lam);
    report.doubt = Doubt::unattainable;
    report.used_default = is_too_strong && unconstrained.used_default;
    report.least_residual = is_too_strong ? reached : 0;
    report.greatest_residual = greatest;
    return report;
  }
};

template <class T>
std::unique_ptr<FixedSolver<T>> solver_for(const Penalized<T>& problem) {
  if constexpr (!std::is_same_v<T, float>) {
    if (problem.solver == Solver::stacked) return stacked_solver(problem);
  }
  return matrix_free_solver(problem);
}

template <class T>
Solution<T> solve_columns(const Penalized<T>& problem, const MatrixView<T>& b,
                          const MatrixView<T>& prior,
                          FunctionRef<Report(PenalizedColumn<T>&, Index)> solve) {
  const Index n = problem.a.cols();
  check_shapes(problem.a.rows(), n, b, prior, "prior", problem.missing);
  require_finite(b, "b");
  require(!is_complex<T> || !problem.is_constrained(),
          "bounds and constraints need a real problem");
  const std::unique_ptr<FixedSolver<T>> solver = solver_for(problem);
  Solution<T> solution{Matrix<T>(n, b.cols()), {}, {}};
  for (Index j = 0; j < b.cols(); ++j) {
    PenalizedColumn<T> column{
        problem, *solver, b.col(j),
        prior.size() > 0 ? Vector<T>(column_for(prior, j)) : Vector<T>::Zero(n)};
    solution.reports.push_back(solve(column, j));
    solution.x.col(j) = column.x;
  }
  return solution;
}

}  // namespace

template <class T>
Solution<T> solve_at(const Penalized<T>& problem, const MatrixView<T>& b,
                     const MatrixView<T>& prior, const PerColumn& lam, const PerColumn& noise_std) {
  check_choice(lam, noise_std, b.cols());
  return solve_columns<T>(problem, b, prior, [&](PenalizedColumn<T>& column, Index j) {
    return column.solve_like({.lam = lam[j], .noise_std = noise_std[j]});
  });
}

template <class T>
Solution<T> solve_by_rule(const Penalized<T>& problem, const MatrixView<T>& b,
                          const MatrixView<T>& prior, const Rule& rule,
                          std::span<const Report> unconstrained) {
  require(std::ssize(unconstrained) == b.cols(), "there must be one report for each column of b");
  // Of a constrained solution only the residual is known, and no trace.
  const RuleTraits traits = traits_of(rule);
  const bool judges_residual =
      traits.judges_fit && !traits.needs.trace && traits.goal == Goal::zero;
  return solve_columns<T>(problem, b, prior, [&](PenalizedColumn<T>& column, Index j) {
    if (!judges_residual || !problem.is_constrained()) return column.solve_like(unconstrained[j]);
    Report report = column.match_residual(rule, unconstrained[j]);
    report.noise_std = unconstrained[j].noise_std;
    report.noise_estimated = unconstrained[j].noise_estimated;
    return report;
  });
}

#define INSTANTIATE(T)                                                                           \
  template Solution<T> solve_at(const Penalized<T>&, const MatrixView<T>&, const MatrixView<T>&, \
                                const PerColumn&, const PerColumn&);                             \
  template Solution<T> solve_by_rule(const Penalized<T>&, const MatrixView<T>&,                  \
                                     const MatrixView<T>&, const Rule&, std::span<const Report>);
WELLPOSED_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
