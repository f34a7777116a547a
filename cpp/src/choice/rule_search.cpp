#include "choice/rule_search.hpp"

#include <cmath>

#include "core/errors.hpp"
#include "core/interrupt.hpp"

namespace wellposed::detail {
namespace {

/// The share of the data's power that is only rounding error: about (500ε)².
constexpr double rounding_power = 1e-26;

/// What the data say of the unregularized solution.
enum class Unregularized {
  sound,  ///< It is free of amplified noise, as it is when A is well conditioned or b is exact.
  noisy,
  deceptive,  ///< It is noisy, but the last one or two coefficients are small by chance.
};

/// The data along the weakest directions bound the noise from above, if the Picard models agree.
Unregularized judge_unregularized(const Spectrum& s) {
  if (s.is_well_conditioned()) return Unregularized::sound;
  double solution = 0;  // ‖x‖², in units of 1/σ_min²
  double gain = 0;      // what noise of unit variance adds to that
  double weak_power = 0;
  double weak_count = 0;
  for (Index i = 0; i < s.size(); ++i) {
    const double weight = abs2(s.smallest_sigma() / s.sigma(i));
    solution += weight * s.power(i);
    gain += weight * s.count(i);
    weak_power += abs2(weight) * s.power(i);
    weak_count += abs2(weight) * s.count(i);
  }
  const double variance = (weak_power + s.outside()) / (weak_count + s.outside_count());
  const double tolerable = solution / 4;  // the noise is less than half of x
  if (!(variance * gain < tolerable)) return Unregularized::noisy;

  const Vector<double>& rejected = fit_picard(s, unknown).rejected;
  double discarded = 0;
  for (Index i = 0; i < s.size(); ++i) {
    discarded += abs2(rejected[i] * s.smallest_sigma() / s.sigma(i)) * s.power(i);
  }
  return discarded < tolerable ? Unregularized::sound : Unregularized::deceptive;
}

}  // namespace

RuleSearch::RuleSearch(const Rule& rule, Filter filter, const Spectrum& spectrum, DataSpace* space,
                       Report& report)
    : path_(filter, spectrum),
      space_(space),
      report_(report),
      noise_(noise_from(spectrum.context().data, report.noise_std, stated_norm(rule),
                        spectrum.data_unit())) {
  const RuleTraits traits = traits_of(rule);
  require(space != nullptr || !traits.needs.residual, "the ", traits.name,
          " rule needs a factorization, which this method does not have");
  if (traits.needs.noise && std::isnan(noise_.eta)) default_fit();
}

DataSpace& RuleSearch::single_data() const {
  check_interrupt();  // each look at them is a pass over U
  return *space_;
}

const Whiteness& RuleSearch::whiteness(Index size) {
  if (!whiteness_) whiteness_.emplace(size, space_->layout());
  return *whiteness_;
}

const DefaultFit& RuleSearch::default_fit() {
  if (!default_fit_) {
    default_fit_.emplace(fit_default(spectrum(), noise_.eta, space_));
    estimate_noise(default_fit_->noise);
    report_.noise_coloured = default_fit_->is_coloured;
  }
  return *default_fit_;
}

bool RuleSearch::has_baseline() const {
  return spectrum().context().has_prior || spectrum().context().nullity > 0;
}

double RuleSearch::fall_back(Doubt reason) {
  doubt(reason);
  report_.used_default = true;
  return path_.nearest(fit_default(spectrum(), unknown, space_).rejected);
}

double RuleSearch::accept_minimum(Found found, Curve criterion) {
  // With as many terms as data, the last coefficients alone give GCV its limit at λ = 0.
  if (found.edge == Edge::low && !path_.is_discrete() &&
      judge_unregularized(spectrum()) == Unregularized::deceptive) {
    const Found inner = path_.minimize_past_rise(criterion);
    if (inner.edge == Edge::none) return inner.at;
  }
  return accept_optimum(found);
}

double RuleSearch::accept_optimum(Found found) {
  if (found.edge == Edge::high && !has_baseline()) {
    // A flat spectrum makes any data look like noise, which is no fault of the data.
    const bool is_flat = spectrum().is_well_conditioned() && spectrum().outside_count() == 0;
    return fall_back(is_flat ? Doubt::none : Doubt::upper_edge);
  }
  if (found.edge == Edge::low && judge_unregularized(spectrum()) != Unregularized::sound) {
    return fall_back(Doubt::lower_edge);
  }
  return found.at;
}

double RuleSearch::accept_zero(Found found) {
  if (found.edge == Edge::none) return found.at;
  // A goal out of reach is the caller's mistake only if the caller set it, and the data have noise.
  const bool is_exact = noise_.delta == 0 && spectrum().outside() < rounding_power;
  if (report_.noise_estimated || is_exact) return accept_optimum(found);
  if (found.edge == Edge::high && spectrum().context().nullity > 0) return found.at;
  report_.least_residual = std::sqrt(spectrum().outside()) * spectrum().data_unit();
  report_.greatest_residual = spectrum().data_unit();
  if (found.edge == Edge::low) return fall_back(Doubt::unattainable);
  doubt(Doubt::unattainable);
  return found.at;
}

double RuleSearch::conclude(double parameter) {
  const Fit fit = path_.fit(parameter);
  if (fit.residual_dof > 0) estimate_noise(std::sqrt(fit.rho / fit.residual_dof));
  const double floor = default_fit_ ? default_fit_->equivalent_noise : noise_.eta;
  report_.fitted_count = spectrum().context().data - fit.residual_dof;
  report_.equivalent_noise = floor * spectrum().data_unit();
  if (report_.reliable() && violates_picard_condition(spectrum(), floor)) {
    doubt(Doubt::no_solution);
  }
  return path_.is_discrete() ? parameter : parameter * spectrum().sigma_unit();
}

void RuleSearch::estimate_noise(double eta) {
  if (std::isnan(noise_.eta)) {
    noise_ = noise_from(noise_.m, eta, unknown, 1);
    report_.noise_estimated = true;
  }
  if (std::isnan(report_.noise_std)) report_.noise_std = noise_.eta * spectrum().data_unit();
}

}  // namespace wellposed::detail
