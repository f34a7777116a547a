#include "choice/constrained_choice.hpp"

#include <algorithm>
#include <cmath>

#include "choice/default_descent.hpp"
#include "choice/review.hpp"
#include "core/scalars.hpp"
#include "core/search.hpp"

namespace wellposed::detail {
namespace {

/// The search for a residual goes this far either way from ‖A‖/‖L‖. By then one term of the
/// objective is lost in the rounding error of the other.
constexpr double search_reach = 1e10;

/// On the logarithm of the residual norm: a little above the error of the solves themselves.
constexpr double match_tolerance = 1e-9;

/// Weak penalties are slow to solve with. So below this fraction of ‖A‖/‖L‖, the search gives up
/// once a step closes less than this fraction of the gap to its goal.
constexpr double stall_fraction = 1e-3;

/// Finds the zero of a criterion on the residual. The residual grows with λ under any convex
/// constraints, so there is one root to bracket. If there is none, it ends at the nearest residual.
Report match_residual(const Rule& rule, const Report& unconstrained, ConstrainedPath& path) {
  const double unit = path.lam_unit;
  if (!std::isnormal(unit) || path.data_norm == 0) return path.solve(unconstrained.lam);
  const Noise noise =
      noise_from(path.data, unconstrained.noise_std, stated_norm(rule), path.data_norm);
  const auto excess_of = [&](double residual) {
    return criterion_on_fit(rule, {abs2(residual / path.data_norm)}, noise);
  };
  const auto excess = [&](double lam) { return excess_of(path.solve(lam).residual_norm); };

  const Range limits{unit / search_reach, unit * search_reach};
  double lam = std::clamp(unconstrained.lam, limits.low, limits.high);
  const bool is_too_strong = excess(lam) > 0;
  double reached = unknown;
  for (double stride = 4; limits.low <= lam && lam <= limits.high; stride *= 2) {
    const double last_lam = lam;
    const double last_reached = reached;
    lam = is_too_strong ? lam / stride : lam * stride;
    reached = path.solve(lam).residual_norm;
    if ((excess_of(reached) > 0) != is_too_strong) {
      const Range bracket{std::min(last_lam, lam), std::max(last_lam, lam)};
      return path.solve(find_root(excess, bracket, match_tolerance).at);
    }
    const double gap = reached * -std::expm1(-excess_of(reached));
    const bool has_stalled = last_reached - reached < stall_fraction * gap;
    if (is_too_strong && lam < stall_fraction * unit && has_stalled) break;
  }

  const double greatest = is_too_strong ? path.solve(limits.high).residual_norm : reached;
  Report report = path.solve(lam);
  report.doubt = Doubt::unattainable;
  report.least_residual = is_too_strong ? report.residual_norm : 0;
  report.greatest_residual = greatest;
  return report;
}

}  // namespace

Report choose_under_constraints(const Rule& rule, const Report& unconstrained,
                                ConstrainedPath& path) {
  if (std::holds_alternative<rules::Auto>(rule)) return descend_to_default(unconstrained, path);

  // Of a constrained solution only the residual is known, and no trace.
  const RuleTraits traits = traits_of(rule);
  if (traits.judges_fit && !traits.needs.trace && traits.goal == Goal::zero) {
    Report report = match_residual(rule, unconstrained, path);
    report.noise_std = unconstrained.noise_std;
    report.noise_estimated = unconstrained.noise_estimated;
    return report;
  }
  Report report = path.solve(unconstrained.lam);
  adopt_choice(unconstrained, report);
  if (path.active_count() > 0) review_constrained(true, false, report);
  return report;
}

}  // namespace wellposed::detail
