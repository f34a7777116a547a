// Rules that minimize the error of predicting a datum from the others.
#pragma once

#include "choice/rules/definition.hpp"

namespace wellposed::detail {

template <>
struct Definition<rules::GCV> {
  static constexpr RuleTraits traits{
      .name = "gcv", .needs = {.trace = true}, .is_proportional = true};

  static double criterion(const rules::GCV&, const Fit& fit, const Noise&) {
    // Written so that a loop over the lanes vectorizes, and divides once for a point of the grid.
    const double value = fit.rho * (1 / (fit.residual_dof * fit.residual_dof));
    return fit.residual_dof > 0 ? value : infinity;
  }
};

template <>
struct Definition<rules::RobustGCV> {
  static constexpr RuleTraits traits{
      .name = "robust_gcv", .needs = {.trace = true}, .is_proportional = true};

  static void check(const rules::RobustGCV& rule) {
    require(rule.gamma > 0 && rule.gamma <= 1, "gamma must be above 0 and at most 1, got ",
            rule.gamma);
  }

  static double criterion(const rules::RobustGCV& rule, const Fit& fit, const Noise& noise) {
    const double gcv = Definition<rules::GCV>::criterion({}, fit, noise);
    return (rule.gamma + (1 - rule.gamma) * fit.squares / noise.m) * gcv;
  }
};

template <>
struct Definition<rules::LOOCV> {
  static constexpr RuleTraits traits{.name = "loocv",
                                     .needs = {.residual = true, .filter_factors = true}};

  /// Σ|rᵢ/(1 − Hᵢᵢ)|², over the data that the others can predict.
  static double criterion(const rules::LOOCV&, RuleSearch& search, double parameter) {
    if (search.path().fit(parameter).residual_dof == 0) return infinity;
    const Vector<double> rejected = search.path().rejected(parameter);
    const Vector<Complex>& residual = search.residual(rejected);
    const Vector<double>& leverage_complement = search.leverage_complement(rejected);
    const double scale = 1 / search.spectrum().data_unit();
    Vector<double> squares(residual.size());
    vectorized([&, count = squares.size()] {
      for (Index i = 0; i < count; ++i) {
        const double square = abs2(scale * residual[i]) / abs2(leverage_complement[i]);
        squares[i] = leverage_complement[i] > 0 ? square : 0;
      }
    });
    return squares.sum();
  }
};

}  // namespace wellposed::detail
