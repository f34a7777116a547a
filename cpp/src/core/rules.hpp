// The checks and criteria that direct and iterative methods share.
#pragma once

#include <cmath>

#include "wellposed/core/rules.hpp"

namespace wellposed::detail {

/// Rejects a rule whose options are out of range, and per-column lists of the wrong length.
void check_choice(const Parameter& parameter, const PerColumn& noise_std, Index columns);

/// How a solution fits the data.
struct Fit {
  double rho;      ///< ‖Ax − b‖²
  double freedom;  ///< m − Σfᵢ
  double squares;  ///< Σfᵢ²
};

/// The noise in m data, in the units of the Fit.
struct Noise {
  double m;
  double eta = unknown, delta = unknown;
};

/// δ, if the rule was given it.
double stated_norm(const Rule& rule);

/// Whether the rule cannot do without the noise level.
bool needs_noise(const Rule& rule);

/// From whichever of η and δ are known, divided by `unit`.
Noise noise_from(double m, double eta, double delta, double unit);

// To be minimized.

inline double criterion(const rules::GCV&, const Fit& fit, const Noise&) {
  const double value = fit.rho / (fit.freedom * fit.freedom);  // outside the branch, it vectorizes
  return fit.freedom > 0 ? value : std::numeric_limits<double>::infinity();
}
inline double criterion(const rules::RobustGCV& rule, const Fit& fit, const Noise& noise) {
  return (rule.gamma + (1 - rule.gamma) * fit.squares / noise.m) *
         criterion(rules::GCV{}, fit, noise);
}

inline double criterion(const rules::UPRE&, const Fit& fit, const Noise& noise) {
  return fit.rho + 2 * noise.eta * noise.eta * (noise.m - fit.freedom);
}

// To be brought down to zero.

inline double criterion(const rules::Discrepancy& rule, const Fit& fit, const Noise& noise) {
  return fit.rho == 0 ? -1 : std::log(std::sqrt(fit.rho) / (rule.tau * noise.delta));
}

inline double criterion(const rules::CompensatedDiscrepancy&, const Fit& fit, const Noise& noise) {
  const double restored = fit.rho + noise.eta * noise.eta * (noise.m - fit.freedom);
  return criterion(rules::Discrepancy{}, {restored, 0, 0}, noise);
}

}  // namespace wellposed::detail
