// Rules that make some measure of the residual equal to the norm of the noise.
#pragma once

#include "choice/rules/definition.hpp"

namespace wellposed::detail {

/// log(√ρ / goal). A residual of zero meets any goal, even zero.
inline double log_excess(double rho, double goal) {
  return rho == 0 ? -1 : std::log(std::sqrt(rho) / goal);
}

template <>
struct Definition<rules::Discrepancy> {
  static constexpr RuleTraits traits{
      .name = "discrepancy", .needs = {.noise = true}, .goal = Goal::zero};

  static void check(const rules::Discrepancy& rule) {
    require(rule.tau > 0 && std::isfinite(rule.tau), "tau must be positive, got ", rule.tau);
  }

  static double criterion(const rules::Discrepancy& rule, const Fit& fit, const Noise& noise) {
    return log_excess(fit.rho, rule.tau * noise.delta);
  }
};

template <>
struct Definition<rules::CompensatedDiscrepancy> {
  static constexpr RuleTraits traits{.name = "compensated_discrepancy",
                                     .needs = {.noise = true, .trace = true},
                                     .goal = Goal::first_zero};

  static double criterion(const rules::CompensatedDiscrepancy&, const Fit& fit,
                          const Noise& noise) {
    const double fitted_noise = noise.eta * noise.eta * (noise.m - fit.residual_dof);
    return log_excess(fit.rho + fitted_noise, noise.delta);
  }
};

template <>
struct Definition<rules::GfrererRaus> {
  static constexpr RuleTraits traits{
      .name = "gfrerer_raus", .needs = {.noise = true, .filter_factors = true}, .goal = Goal::zero};

  static void check(const rules::GfrererRaus& rule) {
    require(rule.gamma >= 2 && std::isfinite(rule.gamma), "gamma must be at least 2, got ",
            rule.gamma);
  }

  static double criterion(const rules::GfrererRaus& rule, RuleSearch& search, double parameter) {
    return log_excess(2 / rule.gamma * cubic_residual(search.path(), parameter),
                      search.noise().delta);
  }

  /// Σ(1 − fᵢ)³|βᵢ|², with the data outside the range.
  static double cubic_residual(const FilterPath& path, double parameter) {
    if (path.is_discrete()) return path.fit(parameter).rho;
    const auto [inside] = path.sums(
        parameter, [](const Spectrum::Terms& t) { return std::array{t.g * t.g * t.g * t.power}; });
    return inside + path.spectrum().outside();
  }
};

}  // namespace wellposed::detail
