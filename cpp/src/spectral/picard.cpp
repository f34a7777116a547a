#include "spectral/picard.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "wellposed/core/solution.hpp"

namespace wellposed::detail {
namespace {

using Array = Eigen::ArrayXd;

constexpr Decay coarse_decays[] = {{},       {.nu = 1. / 3}, {.nu = 2. / 3}, {.nu = 1},
                                   {.p = 2}, {.p = 8},       {.mu = 0.5},    {.mu = 1}};
constexpr Decay fine_decays[] = {{},          {.nu = 0.125}, {.nu = 0.25}, {.nu = 0.375},
                                 {.nu = 0.5}, {.nu = 0.75},  {.nu = 1},    {.p = 0.5},
                                 {.p = 1},    {.p = 1.5},    {.p = 2},     {.p = 4},
                                 {.p = 8},    {.mu = 0.25},  {.mu = 0.5},  {.mu = 1}};

// A model's weight is its likelihood over this power of its squared error. A power of 1/2 would
// minimize the mean ratio of errors, and 1 the mean squared ratio.
constexpr double risk_power = 0.6;

/// One decay, and the levels at which it is tried. All are logarithms.
struct Ladder {
  Array shape;
  double lowest, step;
  Index levels;
};

std::vector<Ladder> ladders(const SingularValues& values, std::span<const Decay> decays,
                            std::optional<PicardModels::Anchor> anchor) {
  const Index n = values.size;
  const Array log_sigma = values.sigma.head(n).array().log();
  const Array log_gain = values.weight.head(n).array().log() / 2 + log_sigma;
  Array log_index(n);
  double before = 0;
  for (Index i = 0; i < n; before += values.count[i++]) {
    log_index[i] = std::log(std::max(1.0, before + (values.count[i] + 1) / 2));
  }
  std::vector<Ladder> result;
  for (const auto [nu, p, mu] : decays) {
    if (mu > 0 && log_gain.abs().maxCoeff() < 0.01) continue;  // there is no L to be rougher than
    Array shape = (2 + 2 * nu) * log_sigma - p * log_index - 2 * mu * log_gain;
    shape -= shape.maxCoeff();
    // About the change of level that moves the place where the signal meets the noise by a decade.
    const double decade = (2 + 2 * nu + std::min(p, 4.0) / 2) * std::numbers::ln10;
    if (anchor) {
      result.push_back({shape, anchor->log_h - shape[anchor->entry] - decade / 2, decade / 16, 17});
    } else {  // from no signal at all to no noise at all
      const auto levels = static_cast<Index>(21 - 4 * shape.minCoeff() / decade);
      result.push_back({shape, -decade, decade / 4, levels});
    }
  }
  return result;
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

/// Also gives the model that carries the most weight.
std::pair<PicardFit, Index> average(const PicardModels& models, const Spectrum& spectrum,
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
  return {std::move(fit), best};
}

}  // namespace

PicardModels::PicardModels(const SingularValues& values, std::span<const Decay> decays,
                           std::optional<Anchor> anchor) {
  const std::vector<Ladder> all = ladders(values, decays, anchor);
  Index models = 0;
  for (const Ladder& ladder : all) models += ladder.levels;
  noise_share.setOnes(values.sigma.size(), models);
  log_volume.resize(models);
  log_risk.resize(models);
  const Array count = values.count.head(values.size);
  const Array error = values.weight.head(values.size).array() * count;
  for (Index k = 0; const Ladder& ladder : all) {
    Array h = (ladder.shape + ladder.lowest).exp();
    for (Index level = 0; level < ladder.levels; ++level, ++k, h *= std::exp(ladder.step)) {
      auto share = noise_share.col(k).head(values.size).array();
      share = (1 + h).inverse();
      log_volume[k] = ((1 + h).log() * count).sum();
      log_risk[k] = std::log((h * share * error).sum());
    }
  }
}

PicardModels::PicardModels(const SingularValues& values) : PicardModels(values, coarse_decays) {}

PicardFit fit_picard(const Spectrum& spectrum, double noise) {
  const PicardModels& coarse = spectrum.values().picard_models();
  auto [fit, best] = average(coarse, spectrum, noise);
  if (fit.signal_count < 100) return std::move(fit);
  // So many coefficients fix the model more closely than the coarse grid can follow. The close
  // models agree with its best one where the signal is nearest to the noise.
  const Array share = coarse.noise_share.col(best).head(spectrum.size());
  const Array log_h = ((1 - share).max(1e-300) / share).log();
  const Index entry = std::ranges::min(first_integers(spectrum.size()), {},
                                       [&](Index i) { return std::abs(log_h[i]); });
  return average({spectrum.values(), fine_decays, {{entry, log_h[entry]}}}, spectrum, noise).first;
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
  constexpr Decay growing[] = {{.nu = -0.25}};
  const auto best = [&](const PicardModels& models) {
    return Evidence(models, spectrum, unknown).log_likelihood.maxCoeff();
  };
  const SingularValues& values = spectrum.values();
  return best({values, growing}) > best(values.picard_models()) + 4;
}

}  // namespace wellposed::detail
