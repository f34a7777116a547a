// Choosing a filter's parameter by a rule.
#pragma once

#include "choice/spectrum.hpp"
#include "wellposed/core/rules.hpp"

namespace wellposed::detail {

/// Returns λ, or how many of the spectrum's entries to keep, and records in `report` the noise
/// level and any doubt. On entry `report.noise_std` is the level that the caller gave, if any.
/// Without `space`, the rules that need it are rejected.
double choose(const Rule& rule, Filter filter, const Spectrum& spectrum, DataSpace* space,
              Report& report);

struct SpectrumBlock;

/// Whether `search_block` can serve the rule: one that minimizes a criterion on the Fit alone.
bool searches_in_lanes(const Rule& rule);

/// Fills in Tikhonov's λ for those columns of the block that need no special care.
void search_block(const Rule& rule, const Spectrum& common, SpectrumBlock& block);

/// Replaces each of some parameters by the rule's criterion there, in scaled units.
void trace_criterion(const Rule& rule, Filter filter, const Spectrum& spectrum, DataSpace* space,
                     double noise_std, std::span<double> parameters);

/// The least λ at which Tikhonov's solution has ‖L(x − prior)‖ ≤ bound.
double lam_for_bound(const Spectrum& spectrum, double bound);

}  // namespace wellposed::detail
