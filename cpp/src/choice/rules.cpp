#include "choice/rules.hpp"

#include <cmath>
#include <utility>

#include "choice/rules/all.hpp"

namespace wellposed::detail {
namespace {

void check_level(double value, const char* name) {
  require(std::isnan(value) || (value >= 0 && std::isfinite(value)), name,
          " must be finite and at least 0, got ", value);
}

template <std::size_t... Position>
std::vector<Rule> rules_at(std::index_sequence<Position...>) {
  return {Rule(std::in_place_index<Position>)...};
}

}  // namespace

RuleTraits traits_of(const Rule& rule) {
  return std::visit(
      []<class R>(const R&) {
        RuleTraits traits = Definition<R>::traits;
        traits.judges_fit = JudgesFit<R>;
        return traits;
      },
      rule);
}

std::vector<Rule> all_rules() {
  return rules_at(std::make_index_sequence<std::variant_size_v<Rule>>());
}

void check_choice(const Parameter& parameter, const PerColumn& noise_std, Index columns) {
  check_level(stated_norm(parameter.rule()), "norm");
  std::visit(
      []<class R>(const R& rule) {
        if constexpr (requires { Definition<R>::check(rule); }) Definition<R>::check(rule);
      },
      parameter.rule());
  const auto& value = parameter.value();
  require(noise_std.fits(columns) && (!value || value->fits(columns)),
          "a list of parameters or noise levels needs one entry for each of the ", columns,
          " columns of b");
  const bool are_shared = noise_std.fits(1) && (!value || value->fits(1));
  for (Index j = 0; j < (are_shared ? 1 : columns); ++j) {
    check_level(noise_std[j], "noise_std");
    require(!value || ((*value)[j] >= 0 && std::isfinite((*value)[j])),
            "the regularization parameter must be finite and at least 0");
  }
}

void adopt_choice(const Report& chosen, Report& report) {
  report.noise_std = chosen.noise_std;
  report.noise_estimated = chosen.noise_estimated;
  report.noise_coloured = chosen.noise_coloured;
  report.fits_smoothed_noise = chosen.fits_smoothed_noise;
  report.fitted_count = chosen.fitted_count;
  report.equivalent_noise = chosen.equivalent_noise;
  report.outlier = chosen.outlier;
  report.alternative = chosen.alternative;
  report.penalty = chosen.penalty;
  report.used_default = chosen.used_default;
  report.least_residual = chosen.least_residual;
  report.greatest_residual = chosen.greatest_residual;
  if (report.reliable()) report.doubt = chosen.doubt;
}

Noise noise_from(double m, double eta, double delta, double unit) {
  if (std::isnan(eta)) eta = delta / std::sqrt(m);
  if (std::isnan(delta)) delta = eta * std::sqrt(m);
  return {m, eta / unit, delta / unit};
}

double stated_norm(const Rule& rule) {
  return std::visit(
      [](const auto& options) {
        if constexpr (requires { options.norm; }) return options.norm;
        return unknown;
      },
      rule);
}

double criterion_on_fit(const Rule& rule, const Fit& fit, const Noise& noise) {
  return std::visit(
      [&]<class R>(const R& options) {
        if constexpr (JudgesFit<R>) return Definition<R>::criterion(options, fit, noise);
        return unknown;
      },
      rule);
}

}  // namespace wellposed::detail
