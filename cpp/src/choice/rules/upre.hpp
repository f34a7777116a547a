// The unbiased predictive risk estimator.
#pragma once

#include "choice/rules/definition.hpp"

namespace wellposed::detail {

template <>
struct Definition<rules::UPRE> {
  static constexpr RuleTraits traits{.name = "upre", .needs = {.noise = true, .trace = true}};

  static double criterion(const rules::UPRE&, const Fit& fit, const Noise& noise) {
    return fit.rho + 2 * noise.eta * noise.eta * (noise.m - fit.residual_dof);
  }
};

}  // namespace wellposed::detail
