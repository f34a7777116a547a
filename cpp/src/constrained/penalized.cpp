#include "constrained/penalized.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/batch.hpp"
#include "core/search.hpp"
#include "operators/norm.hpp"
#include "spectral/rules.hpp"

namespace wellposed::detail {
namespace {

/// One column's problem, and its solution at the last λ tried.
template <class T>
struct Column {
  const Penalized<T>& problem;
  FixedSolver<T>& solver;
  Vector<T> b, prior, x = prior;

  Report solve(double lam) {
    const auto [converged, steps] = solver.solve(b, prior, lam, x);
    const Vector<T> change = x - prior;
    const Report report{
        .lam = lam,
        .k = steps,
        .residual_norm = norm(Vector<T>(product(problem.a, false, x) - b)),
        .solution_norm = problem.l ? norm(product(*problem.l, false, change)) : norm(change),
        .stop = !converged  ? Stop::max_iter
                : steps < 0 ? Stop::direct
                            : Stop::converged,
        .doubt = converged ? Doubt::none : Doubt::unfinished};
    require(std::isfinite(report.solution_norm), "the solution overflows; rescale A or b");
    return report;
  }

  /// The residual grows with λ under any convex constraints, so there is one root to bracket.
  Report match_residual(double guess, double target) {
    const double unit =
        estimate_norm(problem.a, 2) / (problem.l ? estimate_norm(*problem.l, 2) : 1);
    if (!std::isnormal(unit) || norm(b) == 0) return solve(guess);
    const Range limits{1e-10 * unit, 1e10 * unit};
    const auto excess = [&](double lam) { return std::log(solve(lam).residual_norm / target); };
    const double start = std::clamp(guess, limits.low, limits.high);
    const bool too_large = excess(start) > 0;
    double near = start, far = start, reached = unknown;
    for (double factor = 4; limits.low <= far && far <= limits.high; factor *= 2) {
      near = std::exchange(far, too_large ? far / factor : far * factor);
      const Report report = solve(far);
      if ((report.residual_norm > target) != too_large) {
        return solve(find_root(excess, {std::min(near, far), std::max(near, far)}, 1e-9).at);
      }
      // Stop once a weaker penalty no longer helps: such problems are slow to solve.
      const double previous = std::exchange(reached, report.residual_norm);
      if (too_large && far < 1e-3 * unit && previous - reached < 1e-3 * (reached - target)) break;
    }
    const double greatest = too_large ? solve(limits.high).residual_norm : reached;
    Report report = solve(too_large ? start : far);
    report.doubt = Doubt::unattainable;
    report.least_residual = too_large ? reached : 0;
    report.greatest_residual = greatest;
    return report;
  }
};

}  // namespace

template <class T>
Solution<T> solve_penalized(const Penalized<T>& problem, const MatrixView<T>& b,
                            const MatrixView<T>& prior, const PerColumn& lam,
                            const PerColumn& target) {
  const Index n = problem.a.cols();
  check_shapes(problem.a.rows(), n, b, prior, "prior", 0);
  check_choice(lam, target, b.cols());
  require(!is_complex<T> || (problem.bounds.empty() && problem.g.size() == 0),
          "bounds and constraints need a real problem");
  std::unique_ptr<FixedSolver<T>> solver;
  if constexpr (!std::is_same_v<T, float>) {
    if (problem.solver == Solver::stacked) solver = stacked_solver(problem);
  }
  if (!solver) solver = matrix_free_solver(problem);

  Solution<T> solution{Matrix<T>(n, b.cols()), {}, {}};
  for (Index j = 0; j < b.cols(); ++j) {
    Column<T> column{problem, *solver, b.col(j),
                     prior.size() > 0 ? Vector<T>(column_for(prior, j)) : Vector<T>::Zero(n)};
    solution.reports.push_back(std::isnan(target[j]) ? column.solve(lam[j])
                                                     : column.match_residual(lam[j], target[j]));
    solution.x.col(j) = column.x;
  }
  return solution;
}

#define INSTANTIATE(T)                                                            \
  template Solution<T> solve_penalized(const Penalized<T>&, const MatrixView<T>&, \
                                       const MatrixView<T>&, const PerColumn&, const PerColumn&);
WELLPOSED_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
