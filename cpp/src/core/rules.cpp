#include "core/rules.hpp"

#include <cmath>

#include "core/errors.hpp"

namespace wellposed::detail {
namespace {

void check_level(double value, const char* name) {
  require(std::isnan(value) || (value >= 0 && std::isfinite(value)), name,
          " must be finite and at least 0, got ", value);
}

void check(const rules::GCV&) {}

void check(const rules::Discrepancy& rule) {
  check_level(rule.norm, "norm");
  require(rule.tau > 0 && std::isfinite(rule.tau), "tau must be positive, got ", rule.tau);
}

}  // namespace

void check_choice(const Parameter& parameter, const PerColumn& noise_std, Index columns) {
  std::visit([](const auto& rule) { check(rule); }, parameter.rule());
  const auto& value = parameter.value();
  require(noise_std.fits(columns) && (!value || value->fits(columns)),
          "a list of parameters or noise levels needs one entry for each of the ", columns,
          " columns of b");
  for (Index j = 0; j < columns; ++j) {
    check_level(noise_std[j], "noise_std");
    require(!value || ((*value)[j] >= 0 && std::isfinite((*value)[j])),
            "the regularization parameter must be finite and at least 0");
  }
}

double target_residual(const rules::Discrepancy& rule, double noise_std, double data_count) {
  const double delta = std::isnan(rule.norm) ? noise_std * std::sqrt(data_count) : rule.norm;
  require(!std::isnan(delta), "the discrepancy principle needs noise_std, or the rule's norm");
  return rule.tau * delta;
}

}  // namespace wellposed::detail
