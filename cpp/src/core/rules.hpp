// Checks and formulas that rules share between direct and iterative methods.
#pragma once

#include "wellposed/core/rules.hpp"

namespace wellposed::detail {

/// Rejects a rule whose options are out of range, and per-column lists of the wrong length.
void check_choice(const Parameter& parameter, const PerColumn& noise_std, Index columns);

/// τδ, the residual norm to aim for.
double target_residual(const rules::Discrepancy& rule, double noise_std, double data_count);

}  // namespace wellposed::detail
