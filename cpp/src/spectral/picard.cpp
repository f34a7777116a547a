#include "spectral/picard.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numbers>

#include "core/vectors.hpp"
#include "spectral/workspace.hpp"

namespace wellposed::detail {
namespace {

constexpr Decay coarse_decays[] = {{},       {.nu = 1. / 3}, {.nu = 2. / 3}, {.nu = 1},
                                   {.p = 2}, {.p = 8},       {.mu = 0.5},    {.mu = 1}};
constexpr Decay fine_decays[] = {{},          {.nu = 0.125}, {.nu = 0.25}, {.nu = 0.375},
                                 {.nu = 0.5}, {.nu = 0.75},  {.nu = 1},    {.p = 0.5},
                                 {.p = 1},    {.p = 1.5},    {.p = 2},     {.p = 4},
                                 {.p = 8},    {.mu = 0.25},  {.mu = 0.5},  {.mu = 1}};

// A model's weight is its likelihood over this power of its squared error. A power of 1/2 would
// minimize the mean ratio of errors, and 1 the mean squared ratio.
constexpr double risk_power = 0.6;

constexpr Decay growing_decay[] = {{.nu = -0.25}};

// A level of a model is told by where its signal meets the noise. The coarse grid moves that place
// by a quarter of a decade of σ at a time, and the fine one by a sixteenth, for half a decade each
// way.
constexpr double coarse_levels_per_decade = 4;
constexpr Index fine_levels_per_decade = 16;

/// The coarse grid goes on for this many decades after the signal has passed the least σ.
constexpr double decades_past_the_end = 4;

/// If log ‖vᵢ‖ varies by less than this, L is the identity, and μ would only repeat other models.
constexpr double least_gain_range = 0.01;

// The data violate the Picard condition if the later half of their significant terms, those five
// deviations above the noise, gives x ten times the power of the earlier half, and a growing model
// is e⁴ times as likely as any proper one.
constexpr double significant_power = 25;
constexpr double least_growth = 10;
constexpr double least_log_odds = 4;

// So many coefficients above the noise fix the model more closely than the coarse grid can follow.
constexpr double many = 100;

/// A lower bound on log x that is at most 0.06 too low, from the bits of a float.
double rough_log(double x) {
  const auto bits = std::bit_cast<std::int32_t>(static_cast<float>(x + 1e-37));
  return (bits * 0x1p-23 - 127) * std::numbers::ln2;
}

/// How well the models explain the data. Logarithms and exponentials would take most of the time,
/// so rough ones first rule out the many models that have no chance.
class Evidence {
 public:
  Evidence(const PicardModels& models, const Spectrum& spectrum, double noise)
      : work_(spectrum.work().picard) {
    const Index count = models.log_volume.size();
    work_.make_room(count);
    const double m = spectrum.counts().data - spectrum.counts().nullity;
    const double half = spectrum.counts().is_complex ? 1 : 0.5;  // of the real numbers in a datum
    const auto column = [&](Index j) { return work_.by_model.col(j).head(count); };
    auto misfit = column(misfits);
    auto variance = column(variances);
    auto likelihood = column(likelihoods);
    auto weight = column(weights);
    column_products<double>(models.noise_share, false, spectrum.powers().data(), misfit.data());
    misfit.array() += spectrum.outside();

    // If η is not known, it takes its most likely value for each model.
    const bool is_known = !std::isnan(noise);
    const double given = std::clamp(noise * noise, 1e-200, 1e200);
    const double log_m = std::log(m);
    if (is_known) {
      variance.setConstant(std::log(given));
      likelihood = -half * (misfit / given + models.log_volume);
    } else {
      vectorized([&] {
        for (Index k = 0; k < count; ++k) variance[k] = rough_log(misfit[k]) - log_m;
      });
      likelihood = -half * (m * variance + models.log_volume);
    }
    weight = likelihood - risk_power * (models.log_risk + variance);
    const double margin = 21 + (is_known ? 0 : 0.06 * half * m);
    const double least_likelihood = likelihood.maxCoeff() - margin;
    const double least_weight = weight.maxCoeff() - margin;
    work_.contenders.clear();
    for (Index k = 0; k < count; ++k) {
      if (likelihood[k] < least_likelihood && weight[k] < least_weight) continue;
      const Index place = size();
      work_.contenders.push_back(k);
      misfit[place] = misfit[k];
      likelihood[place] = is_known ? likelihood[k] : models.log_volume[k];
      weight[place] = models.log_risk[k];
    }
    if (!is_known) {
      of(variances) = of(misfits) / m;
      take_logarithms(of(variances).data(), size());
      of(likelihoods) = -half * (m * of(variances) + of(likelihoods));
    }
    of(weights) = of(likelihoods) - risk_power * (of(weights) + of(variances));
  }

  /// All but the misfits are logarithms.
  enum Field { misfits, variances, likelihoods, weights };
  Eigen::Map<Eigen::ArrayXd> of(Field field) { return {work_.by_model.col(field).data(), size()}; }
  Index size() const { return std::ssize(work_.contenders); }

  /// Replaces logarithms by the shares that they stand for.
  Eigen::Map<Eigen::ArrayXd> normalized(Field field) {
    auto values = of(field);
    values = (values - values.maxCoeff()).max(-100.0);
    take_exponentials(values.data(), values.size());
    return values /= values.sum();
  }

 private:
  PicardWork& work_;
};

/// Also gives the model that carries the most weight.
std::pair<PicardFit, Index> average(const PicardModels& models, const Spectrum& spectrum,
                                    double noise) {
  Evidence evidence(models, spectrum, noise);
  PicardWork& work = spectrum.work().picard;
  const auto weights = evidence.normalized(Evidence::weights);
  work.rejected.setZero(spectrum.powers().size());
  Index best = 0;
  for (Index k = 0; k < evidence.size(); ++k) {
    add_scaled(weights[k], models.noise_share.col(work.contenders[k]).data(), work.rejected.data(),
               work.rejected.size());
    if (weights[k] > weights[best]) best = k;
  }
  if (std::isnan(noise)) {
    noise = std::exp(
        (evidence.normalized(Evidence::likelihoods) * evidence.of(Evidence::variances)).sum() / 2);
  }
  const double signal = spectrum.values().total_count - work.rejected.dot(spectrum.values().count);
  return {{work.rejected, noise, signal}, work.contenders[best]};
}

}  // namespace

PicardAxes::PicardAxes(const SingularValues& values)
    : sigma(values.sigma.head(values.size).array().log()),
      index(values.size),
      gain(values.weight.head(values.size).array().log() / 2 + sigma) {
  double before = 0;
  for (Index i = 0; i < values.size; ++i) {
    index[i] = std::log(std::max(1.0, before + (values.count[i] + 1) / 2));
    before += values.count[i];
  }
}

void PicardModels::build(const SingularValues& values, const PicardAxes& axes,
                         std::span<const Decay> decays, std::optional<Anchor> anchor) {
  // Leaves log hᵢ at the lowest level in h_, and returns the step between levels and their number.
  const auto ladder = [&](Decay decay) -> std::pair<double, Index> {
    const auto [nu, p, mu] = decay;
    if (mu > 0 && axes.gain.abs().maxCoeff() < least_gain_range) return {0, 0};
    h_ = (2 + 2 * nu) * axes.sigma - p * axes.index - 2 * mu * axes.gain;
    // About the change of level that moves the place where the signal meets the noise by a decade.
    const double decade = (2 + 2 * nu + std::min(p, 4.0) / 2) * std::numbers::ln10;
    if (anchor) {
      h_ += anchor->log_h - h_[anchor->entry] - decade / 2;
      return {decade / fine_levels_per_decade, fine_levels_per_decade + 1};
    }
    h_ -= h_.maxCoeff() + decade;  // from no signal at all to no noise at all
    const double decades = decades_past_the_end - h_.minCoeff() / decade;
    constexpr double slack = 1e-3;  // keeps rounding error from taking a level off a whole number
    return {decade / coarse_levels_per_decade,
            1 + static_cast<Index>(coarse_levels_per_decade * decades + slack)};
  };
  Index models = 0;
  for (const Decay decay : decays) models += ladder(decay).second;
  noise_share.setOnes(values.sigma.size(), models);
  log_volume.resize(models);
  log_risk.resize(models);

  const auto count = values.count.head(values.size).array(),
             weight = values.weight.head(values.size).array();
  for (Index k = 0; const Decay decay : decays) {
    const auto [step, levels] = ladder(decay);
    if (levels > 0) take_exponentials(h_.data(), h_.size());
    for (Index level = 0; level < levels; ++level, ++k) {
      auto share = noise_share.col(k).head(values.size).array();
      share = 1 + h_;
      take_logarithms(share.data(), share.size());
      log_volume[k] = (share * count).sum();
      share = (1 + h_).inverse();
      log_risk[k] = std::log((h_ * share * weight * count).sum());
      h_ *= std::exp(step);
    }
  }
}

PicardTables::PicardTables(const SingularValues& values) : axes(values) {
  plausible.build(values, axes, coarse_decays);
  growing.build(values, axes, growing_decay);
}

void PicardWork::make_room(Index models) {
  if (by_model.rows() < models) by_model.resize(8 * ceil_div(models, 8), 4);
}

void PicardWork::reserve(const SingularValues& values) {
  const PicardTables& tables = values.picard_tables();
  close.build(values, tables.axes, fine_decays, {{0, 0}});
  make_room(std::max(close.log_volume.size(), tables.plausible.log_volume.size()));
  contenders.reserve(by_model.rows());
  rejected.resize(values.sigma.size());
}

PicardFit fit_picard(const Spectrum& spectrum, double noise) {
  const PicardTables& tables = spectrum.values().picard_tables();
  const auto [fit, best] = average(tables.plausible, spectrum, noise);
  if (fit.signal_count < many) return fit;

  // The close models agree with the best one where the signal is nearest to the noise.
  const auto shares = tables.plausible.noise_share.col(best).head(spectrum.size()).array();
  Index entry = 0;
  (shares * (1 - shares)).maxCoeff(&entry);
  const double log_h = std::log(std::max(1 - shares[entry], 1e-300) / shares[entry]);
  PicardModels& close = spectrum.work().picard.close;
  close.build(spectrum.values(), tables.axes, fine_decays, {{entry, log_h}});
  return average(close, spectrum, noise).first;
}

bool violates_picard_condition(const Spectrum& spectrum, double noise) {
  // First a cheap test: the weaker half of the significant terms makes up nearly all of x.
  const double floor = significant_power * noise * noise;
  const auto significant = [&](Index i) {
    return spectrum.power(i) > floor * std::max(spectrum.count(i), 1.0);
  };
  // Most of a long spectrum is noise, which is passed over a block at a time.
  constexpr Index block = 16;
  Index end = spectrum.size();
  while (end >= block && spectrum.powers().segment<block>(end - block).maxCoeff() <= floor) {
    end -= block;
  }
  while (end > 0 && !significant(end - 1)) --end;
  double earlier = 0;
  double later = 0;
  for (Index i = 0; i < end; ++i) {
    if (!significant(i)) continue;
    double& half = 2 * i < end ? earlier : later;
    half += spectrum.power(i) * spectrum.values().weight[i];
  }
  if (!(later > least_growth * earlier)) return false;
  if (spectrum.sigma(end - 1) >= Spectrum::well_conditioned_sigma) return false;

  // Then a model with ν < 0 must explain the data far better than any proper one.
  const auto best = [&](const PicardModels& models) {
    return Evidence(models, spectrum, unknown).of(Evidence::likelihoods).maxCoeff();
  };
  const PicardTables& tables = spectrum.values().picard_tables();
  return best(tables.growing) > best(tables.plausible) + least_log_odds;
}

}  // namespace wellposed::detail
