// What the rest of the library may ask about a rule. The answers come from the rule's own file in
// choice/rules, so that nothing else has to list rules by name.
#pragma once

#include <string_view>
#include <vector>

#include "wellposed/core/rules.hpp"

namespace wellposed::detail {

/// What a rule needs from the method that uses it.
struct Needs {
  bool noise = false;           ///< The noise level, which is estimated if it is not given.
  bool trace = false;           ///< Σfᵢ and Σfᵢ², which an iteration has to estimate.
  bool residual = false;        ///< The residual datum by datum, which `hybrid` does not have.
  bool filter_factors = false;  ///< Each fᵢ, which an iteration that is stopped does not have.
};

/// What the rule looks for in its criterion.
enum class Goal {
  minimum,
  zero,        ///< The criterion grows with the regularization.
  first_zero,  ///< It may have several zeros, and the strongest regularization counts.
};

struct RuleTraits {
  std::string_view name;
  Needs needs = {};
  Goal goal = Goal::minimum;
  bool judges_fit = false;  ///< Whether the criterion depends on the Fit alone.
  /// Whether its criterion is ρ times a factor that depends on neither the data nor the noise.
  bool is_proportional = false;
};

RuleTraits traits_of(const Rule& rule);

/// Whether the default rule is to choose the parameter.
inline bool is_default(const Parameter& parameter) {
  return !parameter.value() && std::holds_alternative<rules::Auto>(parameter.rule());
}

/// One of each rule, with its default options.
std::vector<Rule> all_rules();

/// Rejects a rule whose options are out of range, and per-column lists of the wrong length.
void check_choice(const Parameter& parameter, const PerColumn& noise_std, Index columns);

/// Adds what a rule found, in `chosen`, to the report of the solve that used its parameter.
void adopt_choice(const Report& chosen, Report& report);

/// How a solution fits the data.
struct Fit {
  double rho;               ///< ‖Ax − b‖²
  double residual_dof = 0;  ///< m − Σfᵢ
  double squares = 0;       ///< Σfᵢ²
};

/// The noise in m data, in the units of the Fit.
struct Noise {
  double m;
  double eta = unknown;    ///< The standard deviation of one datum.
  double delta = unknown;  ///< The norm.
};

/// From whichever of η and δ are known, divided by `unit`.
Noise noise_from(double m, double eta, double delta, double unit);

/// δ, if the rule was given it.
double stated_norm(const Rule& rule);

/// The criterion of a rule that judges the fit.
double criterion_on_fit(const Rule& rule, const Fit& fit, const Noise& noise);

}  // namespace wellposed::detail
