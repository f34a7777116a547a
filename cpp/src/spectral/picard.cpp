#include "spectral/picard.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "wellposed/core/solution.hpp"

namespace wellposed::detail {
namespace {

using Array = Eigen::ArrayXd;

constexpr double coarse_step = std::numbers::ln10 / 4;
constexpr double coarse_smoothness[] = {0, 1. / 3, 2. / 3, 1};
constexpr double fine_smoothness[] = {0, 1. / 8, 2. / 8, 3. / 8, 4. / 8, 6. / 8, 1};

// A model's weight is its likelihood over this power of its squared error. A power of 1/2 would
// minimize the mean ratio of errors, and 1 the mean squared ratio.
constexpr double risk_power = 2. / 3;

/// From no signal at all to no noise at all.
PicardModels::Grid whole_range(const SingularValues& values, std::span<const double> smoothness) {
  const double highest = std::log(10.0), lowest = std::log(1e-4 * values.sigma[values.size - 1]);
  return {highest, coarse_step, 1 + static_cast<Index>((highest - lowest) / coarse_step),
          smoothness};
}

/// How well each model explains the data.
struct Evidence {
  Evidence(const PicardModels& models, const Spectrum& spectrum, double noise) {
    const double m = spectrum.counts().data - spectrum.counts().nullity;
    const double half = spectrum.counts().is_complex ? 1 : 0.5;  // of the real numbers in a datum
    const Array misfit =
        (models.noise_share.transpose() * spectrum.powers()).array() + spectrum.outside();
    if (std::isnan(noise)) {  // η takes its most likely value for each model
      log_variance = (misfit / m).log();
      log_likelihood = -half * (m * log_variance + models.log_volume.array());
    } else {
      const double variance = std::clamp(noise * noise, 1e-200, 1e200);
      log_variance.setConstant(misfit.size(), std::log(variance));
      log_likelihood = -half * (misfit / variance + models.log_volume.array());
    }
  }

  Array log_variance, log_likelihood;
};

/// Weights that add up to 1, from their logarithms.
Array normalized(const Array& logarithms) {
  const Array weights = (logarithms - logarithms.maxCoeff()).max(-100.0).exp();
  return weights / weights.sum();
}

/// Also gives the logarithm of the cutoff that carries the most weight.
std::pair<PicardFit, double> average(const PicardModels& models, const Spectrum& spectrum,
                                     double noise) {
  const Evidence evidence(models, spectrum, noise);
  const Array weights = normalized(evidence.log_likelihood -
                                   risk_power * (models.log_risk.array() + evidence.log_variance));
  PicardFit fit{Vector<double>::Zero(spectrum.powers().size()), noise, 0};
  Index best = 0;
  for (Index k = 0; k < weights.size(); ++k) {
    if (weights[k] > 1e-16) fit.rejected += weights[k] * models.noise_share.col(k);
    if (weights[k] > weights[best]) best = k;
  }
  fit.signal_count = spectrum.values().total_count - fit.rejected.dot(spectrum.values().count);
  if (std::isnan(noise)) {
    fit.noise = std::exp((normalized(evidence.log_likelihood) * evidence.log_variance).sum() / 2);
  }
  return {std::move(fit), models.log_cutoff[best]};
}

}  // namespace

PicardModels::PicardModels(const SingularValues& values, const Grid& grid) {
  const Index models = grid.cutoffs * std::ssize(grid.smoothness);
  noise_share.resize(values.sigma.size(), models);
  for (Vector<double>* each : {&log_volume, &log_risk, &log_cutoff}) each->resize(models);
  const Array log_sigma = values.sigma.array().log();
  const Array error = values.weight.cwiseProduct(values.count);
  for (Index k = 0; const double nu : grid.smoothness) {
    Array h = ((2 + 2 * nu) * (log_sigma - grid.highest)).exp();
    for (Index c = 0; c < grid.cutoffs; ++c, ++k, h *= std::exp((2 + 2 * nu) * grid.step)) {
      noise_share.col(k) = (1 + h).inverse();
      log_volume[k] = ((1 + h).log() * values.count.array()).sum();
      log_risk[k] = std::log((h * noise_share.col(k).array() * error).sum());
      log_cutoff[k] = grid.highest - static_cast<double>(c) * grid.step;
    }
  }
}

PicardModels::PicardModels(const SingularValues& values)
    : PicardModels(values, whole_range(values, coarse_smoothness)) {}

PicardFit fit_picard(const Spectrum& spectrum, double noise) {
  auto [fit, log_cutoff] = average(spectrum.values().picard_models(), spectrum, noise);
  if (fit.signal_count < 100) return std::move(fit);
  // So many coefficients fix the model more closely than the coarse grid can follow.
  const PicardModels close(spectrum.values(),
                           {log_cutoff + 2 * coarse_step, coarse_step / 4, 17, fine_smoothness});
  return average(close, spectrum, noise).first;
}

bool violates_picard_condition(const Spectrum& spectrum, double noise) {
  // First a cheap test: the weaker half of the significant terms makes up nearly all of x.
  const auto significant = [&](Index i) {
    return spectrum.power(i) > 25 * noise * noise * std::max(spectrum.count(i), 1.0);
  };
  Index end = spectrum.size();
  while (end > 0 && !significant(end - 1)) --end;
  double halves[2] = {};
  for (Index i = 0; i < end; ++i) {
    if (significant(i)) halves[2 * i >= end] += spectrum.power(i) * spectrum.values().weight[i];
  }
  if (!(halves[1] > 10 * halves[0] && spectrum.sigma(end - 1) < 0.1)) return false;

  // Then a model with ν < 0 must explain the data far better than any proper one.
  constexpr double rough[] = {-0.25};
  const auto best = [&](const PicardModels& models) {
    return Evidence(models, spectrum, unknown).log_likelihood.maxCoeff();
  };
  const SingularValues& values = spectrum.values();
  return best({values, whole_range(values, rough)}) > best(values.picard_models()) + 4;
}

}  // namespace wellposed::detail
