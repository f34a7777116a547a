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

/// Minimize ρ / (m − Σfᵢ)².
struct GCV {};

/// Solve √ρ = τδ, where δ is `norm` if given and η√m otherwise.
struct Discrepancy {
  double norm = unknown;
  double tau = 1;
};

}  // namespace rules

using Rule = std::variant<rules::GCV, rules::Discrepancy>;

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
