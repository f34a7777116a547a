// Choosing a filter's parameter by a rule.
#pragma once

#include "spectral/spectrum.hpp"
#include "wellposed/core/rules.hpp"

namespace wellposed::detail {

/// Returns λ or k, and records in `report` the noise level and any doubt. On entry
/// `report.noise_std` is the level that the caller gave, if any.
double choose(const Rule& rule, Filter filter, const Spectrum& spectrum, Report& report);

/// The least λ at which Tikhonov's solution has ‖L(x − prior)‖ ≤ bound.
double lam_for_bound(const Spectrum& spectrum, double bound);

}  // namespace wellposed::detail
