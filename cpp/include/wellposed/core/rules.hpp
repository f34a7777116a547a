// Rules that choose a regularization parameter or stop an iteration.
//
// ρ is the squared residual norm, fᵢ are the filter factors, m is the number of data and η is the
// standard deviation of the noise.
#pragma once

#include <optional>
#include <variant>

#include "wellposed/core/solution.hpp"

namespace wellposed {
namespace rules {

/// The default: the parameter whose solution is nearest to the best estimate under a statistical
/// model of the Picard condition. It uses η if given, and estimates it otherwise.
struct Auto {};

/// Minimize ρ / (m − Σfᵢ)².
struct GCV {};

/// Minimize (γ + (1 − γ) Σfᵢ²/m) ρ / (m − Σfᵢ)².
struct RobustGCV {
  double gamma = 0.1;
};

/// Minimize the squared errors of predicting each datum from the others.
struct LOOCV {};

/// Find the corner of the curve (log ‖Ax − b‖, log ‖L(x − prior)‖).
struct LCurve {};

/// Make the residual's cumulative periodogram nearest to that of white noise or, with
/// `within_limits`, regularize as strongly as keeps it within Kolmogorov and Smirnov's 5% limits.
struct NCP {
  bool within_limits = false;
};

/// Minimize ‖λ dx/dλ‖.
struct QuasiOptimality {};

// The rest need the noise level, and estimate it if they have none. δ is `norm`, or else η√m.

/// Minimize ρ + 2η²Σfᵢ.
struct UPRE {};

/// Solve √ρ = τδ.
struct Discrepancy {
  double norm = unknown;
  double tau = 1;
};

/// Solve ρ = δ² − η²Σfᵢ.
struct CompensatedDiscrepancy {
  double norm = unknown;
};

/// Solve 2λ⁶ bᴴ(AAᴴ + λ²I)⁻³b = γδ².
struct GfrererRaus {
  double norm = unknown;
  double gamma = 2;
};

}  // namespace rules

using Rule = std::variant<rules::Auto, rules::GCV, rules::RobustGCV, rules::LOOCV, rules::LCurve,
                          rules::NCP, rules::QuasiOptimality, rules::UPRE, rules::Discrepancy,
                          rules::CompensatedDiscrepancy, rules::GfrererRaus>;

/// A regularization parameter (λ or k): either its value or the rule that chooses it.
class Parameter {
 public:
  Parameter() = default;
  Parameter(double value) : value_(value) {}
  Parameter(PerColumn values) : value_(values) {}
  template <std::convertible_to<Rule> R>
  Parameter(const R& rule) : rule_(rule) {}

  const std::optional<PerColumn>& value() const { return value_; }
  const Rule& rule() const { return rule_; }

 private:
  std::optional<PerColumn> value_;
  Rule rule_;
};

}  // namespace wellposed
