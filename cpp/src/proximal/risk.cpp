#include "proximal/risk.hpp"

#include <algorithm>
#include <cmath>

#include "choice/constants.hpp"
#include "choice/review.hpp"
#include "core/errors.hpp"
#include "core/random.hpp"

namespace wellposed::detail {
namespace {

/// In deviations of the noise. So large a probe averages over the kinks of the solution's path, and
/// stands well above the error of a rough solve.
constexpr double probe_deviations = 0.5;

// A rough solve can leave next to nothing where something was counted. It is judged as if it
// explained this share of that count, or of the mean.
constexpr double least_explained = 0.05;
constexpr double least_expected = 1e-6;

}  // namespace

template <class T>
FitGauge<T>::FitGauge(const Observations<T>& data, bool are_counts, Index missing)
    : data_(data), are_counts_(are_counts), count_(static_cast<double>(data.b.size() - missing)) {
  for (Index i = 0; i < data.b.size() && are_counts; ++i) {
    mean_count_ += weight(i) * std::real(data.b[i]) / count_;
  }
}

template <class T>
void FitGauge<T>::leave_out_beyond(const Vector<T>& y, double limit) {
  left_out_.resize(y.size());
  for (Index i = 0; i < y.size(); ++i) {
    if (!(weight(i) * std::abs(y[i] - data_.b[i]) > limit)) continue;
    left_out_[i] = true;
    --count_;
  }
}

template <class T>
Observations<T> FitGauge<T>::perturbed(Index index, double eta, const Weighting* weighting) {
  probe_size_ = probe_deviations * eta;
  Observations<T> probed = data_;
  Random random(static_cast<std::uint64_t>(index));
  for (Index i = 0; i < probed.b.size(); ++i) {
    if (is_gap(weighting, i)) continue;
    const bool is_up = random.bits() >> 63;
    if (weight(i) == 0) continue;
    double size = probe_size_ / weight(i);
    if (are_counts_) {
      const double counted = std::real(data_.b[i]);
      size = std::min(size * std::sqrt(weight(i) * counted / mean_count_), counted);
    }
    probed.b[i] += narrow<T>(is_up ? size : -size);
  }
  return probed;
}

template <class T>
double FitGauge<T>::expected_count(const Vector<T>& y, Index i) const {
  const double background = data_.background.size() > 0 ? data_.background[i] : 0;
  return std::max({std::real(y[i]) + background, least_explained * std::real(data_.b[i]),
                   least_expected * mean_count_ / weight(i)});
}

template <class T>
double FitGauge<T>::squared_residual(const Vector<T>& y) const {
  double sum = 0;
  for (Index i = 0; i < y.size(); ++i) {
    if (weight(i) == 0) continue;
    if (!are_counts_) {
      sum += abs2(weight(i)) * abs2(y[i] - data_.b[i]);
      continue;
    }
    const double expected = expected_count(y, i);
    const double counted = std::real(data_.b[i]);
    const double surprise = counted > 0 ? counted * std::log(counted / expected) : 0;
    sum += 2 * mean_count_ * weight(i) * (surprise + expected - counted);
  }
  return sum;
}

template <class T>
double FitGauge<T>::trace(const Observations<T>& probed, const Vector<T>& y,
                          const Vector<T>& probed_y) const {
  double sum = 0;
  for (Index i = 0; i < y.size(); ++i) {
    if (weight(i) == 0) continue;
    const double response = std::real(conj(probed.b[i] - data_.b[i]) * (probed_y[i] - y[i]));
    if (are_counts_) {
      const double expected = (expected_count(y, i) + expected_count(probed_y, i)) / 2;
      sum += response * weight(i) * mean_count_ / expected;
    } else {
      sum += response * abs2(weight(i));
    }
  }
  return std::max(sum / abs2(probe_size_), 0.0);
}

bool shows_noise(const Report& pilot, double count) {
  if (!pilot.noise_estimated) return pilot.noise_std > 0;
  // What a misfit leaves is no noise: it may be edges, which the pilot's penalty cannot follow.
  return pilot.noise_std > 0 && pilot.fitted_count >= 1 && pilot.doubt != Doubt::misfit &&
         count - pilot.fitted_count >= ample_residual_dof;
}

RiskCriterion::RiskCriterion(const Rule& rule, const Report& pilot, double count, double unit,
                             bool are_counts)
    : rule_(rule), pilot_(pilot), unit_(unit) {
  const bool is_default = std::holds_alternative<rules::Auto>(rule);
  const double eta = is_default && pilot.noise_coloured ? pilot.equivalent_noise : pilot.noise_std;
  const bool is_stated = pilot.noise_estimated && !std::isnan(stated_norm(rule));
  noise_ = noise_from(count, is_stated ? unknown : eta, stated_norm(rule), unit);
  // The residual itself measures white noise, but not coloured noise, nor that of small counts.
  knows_noise_ =
      shows_noise(pilot, count) && (!pilot.noise_estimated || pilot.noise_coloured || are_counts);
}

void RiskCriterion::check(const Rule& rule) {
  const RuleTraits traits = traits_of(rule);
  require(traits.judges_fit || std::holds_alternative<rules::Auto>(rule), "the ", traits.name,
          " rule needs a quadratic misfit and penalty; use a rule such as auto or discrepancy");
}

bool RiskCriterion::needs_trace() const {
  return std::holds_alternative<rules::Auto>(rule_) || traits_of(rule_).needs.trace;
}

double RiskCriterion::operator()(double rho, double trace) const {
  if (!std::holds_alternative<rules::Auto>(rule_)) {
    return criterion_on_fit(rule_, {rho, noise_.m - trace, trace}, noise_);
  }
  const Fit fit{rho, noise_.m - trace_surcharge * trace};
  return criterion_on_fit(knows_noise_ ? Rule(rules::UPRE{}) : Rule(rules::GCV{}), fit, noise_);
}

void RiskCriterion::conclude(double rho, double trace, Report& report) const {
  const double residual_dof = noise_.m - trace;
  report.noise_std = pilot_.noise_std;
  report.noise_estimated = pilot_.noise_estimated;
  report.noise_coloured = pilot_.noise_coloured;
  if (!std::holds_alternative<rules::Auto>(rule_)) {
    if (!std::isnan(stated_norm(rule_))) {
      report.noise_std = noise_.eta * unit_;
      report.noise_estimated = false;
    }
    return;
  }
  report.fitted_count = trace;
  if (!knows_noise_ && pilot_.noise_estimated && residual_dof > 0) {
    report.noise_std = unit_ * std::sqrt(rho / residual_dof);
  }
  const bool fits_nearly_all = residual_dof < std::min(ample_residual_dof, noise_.m / 2);
  review({.fits_nearly_all = fits_nearly_all && pilot_.noise_estimated}, report);
}

#define INSTANTIATE(T) template class FitGauge<T>;
WELLPOSED_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
