#include "core/rules.hpp"

#include <cmath>

#include "core/errors.hpp"

namespace wellposed::detail {
namespace {

void check_level(double value, const char* name) {
  require(std::isnan(value) || (value >= 0 && std::isfinite(value)), name,
          " must be finite and at least 0, got ", value);
}

template <class R>
void check(const R& rule) {
  if constexpr (requires { rule.norm; }) check_level(rule.norm, "norm");
  if constexpr (std::is_same_v<R, rules::Discrepancy>) {
    require(rule.tau > 0 && std::isfinite(rule.tau), "tau must be positive, got ", rule.tau);
  } else if constexpr (std::is_same_v<R, rules::RobustGCV>) {
    require(rule.gamma > 0 && rule.gamma <= 1, "gamma must be above 0 and at most 1, got ",
            rule.gamma);
  } else if constexpr (std::is_same_v<R, rules::GfrererRaus>) {
    require(rule.gamma >= 2 && std::isfinite(rule.gamma), "gamma must be at least 2, got ",
            rule.gamma);
  }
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

double stated_norm(const Rule& rule) {
  return std::visit(
      [](const auto& r) {
        if constexpr (requires { r.norm; }) return r.norm;
        return unknown;
      },
      rule);
}

bool needs_noise(const Rule& rule) {
  return std::holds_alternative<rules::UPRE>(rule) ||
         std::visit([](const auto& r) { return requires { r.norm; }; }, rule);
}

Noise noise_from(double m, double eta, double delta, double unit) {
  return {m, (std::isnan(eta) ? delta / std::sqrt(m) : eta) / unit,
          (std::isnan(delta) ? eta * std::sqrt(m) : delta) / unit};
}

}  // namespace wellposed::detail
