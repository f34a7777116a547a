#include "choice/picard.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "choice/workspace.hpp"
#include "core/vectors.hpp"

namespace wellposed::detail {
namespace {

constexpr Decay coarse_decays[] = {{},          {.nu = 1. / 3}, {.nu = 2. / 3}, {.nu = 1},
                                   {.p = 2},    {.p = 8},       {.mu = 0.5},    {.mu = 1},
                                   {.lead = 3}, {.lead = 6},    {.lead = 9}};
constexpr Decay fine_decays[] = {{},          {.nu = 0.125}, {.nu = 0.25}, {.nu = 0.375},
                                 {.nu = 0.5}, {.nu = 0.75},  {.nu = 1},    {.p = 0.5},
                                 {.p = 1},    {.p = 1.5},    {.p = 2},     {.p = 4},
                                 {.p = 8},    {.mu = 0.25},  {.mu = 0.5},  {.mu = 1}};

/// If log ‖vᵢ‖ varies by less than this, L is the identity, and μ has no effect.
constexpr double least_gain_range = 0.01;

// In a matrix of positive entries, as in tomography, σ₁ may stand apart. It measures the mean of x,
// which says nothing of how much x varies, and so the models give it a lead. It stands apart if
// log σ falls by this much after it, and so many times more than over the next two steps.
constexpr double least_first_gap = 0.7;
constexpr double least_gap_ratio = 3;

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

// The data violate the Picard condition if the later half of their significant terms, those five
// deviations above the noise, gives x ten times the power of the earlier half, and a growing model
// is e⁴ times as likely as any proper one.
constexpr double significant_power = 25;
constexpr double least_growth = 10;
constexpr double least_log_odds = 4;

// So many coefficients above the noise fix the model more closely than the coarse grid can follow.
constexpr double min_terms_for_fine_grid = 100;

/// Fills `work.log_variance` and `work.log_likelihood` for each model. If η is not known, it takes
/// its most likely value under each.
void find_likelihoods(const PicardModels& models, const Spectrum& spectrum, double noise,
                      PicardWork& work) {
  const Index count = models.size();
  work.make_room(count);
  const double m = spectrum.context().data - spectrum.context().nullity;
  const double half = spectrum.context().is_complex ? 1 : 0.5;  // of the real numbers in a datum
  double* variance = work.log_variance.data();
  double* likelihood = work.log_likelihood.data();

  // First the misfits, Σ|βᵢ|²/(1 + hᵢ).
  const double* ready = spectrum.work().misfits;
  if (ready && &models == &spectrum.tables().picard().plausible) {
    std::copy_n(ready, count, variance);
  } else {
    column_products<double>(models.noise_share, false, spectrum.powers().data(), variance);
  }
  const double outside = spectrum.outside();
  const double* volume = models.log_volume.data();
  if (std::isnan(noise)) {
    vectorized([=] {
      for (Index k = 0; k < count; ++k) variance[k] = (variance[k] + outside) * (1 / m);
      take_logarithms(variance, count);
      for (Index k = 0; k < count; ++k) likelihood[k] = -half * (m * variance[k] + volume[k]);
    });
  } else {
    const double given = std::clamp(noise * noise, 1e-200, 1e200);  // keeps the quotient finite
    vectorized([=] {
      for (Index k = 0; k < count; ++k) {
        likelihood[k] = -half * ((variance[k] + outside) * (1 / given) + volume[k]);
      }
    });
    std::fill_n(variance, count, std::log(given));
  }
}

/// Lists the models whose weight or whose likelihood is not negligible, and moves their entries to
/// the front of the arrays, with the two logarithms relative to their greatest.
void keep_contenders(Index count, PicardWork& work) {
  double* weight = work.log_weight.data();
  double* likelihood = work.log_likelihood.data();
  const double top_weight = greatest(weight, count);
  const double top_likelihood = greatest(likelihood, count);
  const double least_weight = top_weight + negligible_log_weight;
  const double least_likelihood = top_likelihood + negligible_log_weight;
  work.contenders.clear();
  for (Index k = 0; k < count; ++k) {
    if (weight[k] < least_weight && likelihood[k] < least_likelihood) continue;
    const Index place = std::ssize(work.contenders);
    work.contenders.push_back(k);
    weight[place] = weight[k] - top_weight;
    likelihood[place] = likelihood[k] - top_likelihood;
    work.log_variance[place] = work.log_variance[k];
  }
}

/// Replaces logarithms by the shares that they stand for.
void normalize(Eigen::Ref<Eigen::ArrayXd> logarithms) {
  take_exponentials(logarithms.data(), logarithms.size());
  rescale(1 / logarithms.sum(), logarithms.data(), logarithms.size());
}

/// Also gives the model that carries the most weight.
std::pair<PicardFit, Index> average(const PicardModels& models, const Spectrum& spectrum,
                                    double noise) {
  PicardWork& work = spectrum.work().picard;
  work.fitted = &models;
  find_likelihoods(models, spectrum, noise, work);
  vectorized([&, count = models.size()] {
    for (Index k = 0; k < count; ++k) {
      const double log_error = models.log_risk[k] + work.log_variance[k];
      work.log_weight[k] = work.log_likelihood[k] - risk_power * log_error;
    }
  });
  keep_contenders(models.size(), work);

  const Index count = std::ssize(work.contenders);
  auto weights = work.log_weight.head(count);
  normalize(weights);
  work.rejected.setZero(spectrum.powers().size());
  Index heaviest = 0;
  for (Index i = 0; i < count; ++i) {
    add_scaled(weights[i], models.noise_share.col(work.contenders[i]).data(), work.rejected.data(),
               work.rejected.size());
    if (weights[i] > weights[heaviest]) heaviest = i;
  }
  const Index best = work.contenders[heaviest];
  if (std::isnan(noise)) {
    auto likelihoods = work.log_likelihood.head(count);
    normalize(likelihoods);
    noise = std::exp((likelihoods * work.log_variance.head(count)).sum() / 2);
  }
  const double signal = spectrum.values().total_count - work.rejected.dot(spectrum.values().count);
  return {{work.rejected, noise, signal}, best};
}

}  // namespace

PicardAxes::PicardAxes(const SingularValues& values)
    : sigma(values.sigma.head(values.size).array().log()),
      index(values.size),
      gain(values.weight.head(values.size).array().log() / 2 + sigma),
      is_first(Vector<double>::Unit(values.size, 0)) {
  double before = 0;
  for (Index i = 0; i < values.size; ++i) {
    index[i] = std::log(std::max(1.0, before + (values.count[i] + 1) / 2));
    before += values.count[i];
  }
}

PicardAxes PicardAxes::pooled(std::span<const Index> ends) const {
  PicardAxes means = *this;
  for (Eigen::ArrayXd* axis : {&means.sigma, &means.index, &means.gain, &means.is_first}) {
    for (Index bin = 0, first = 0; const Index end : ends) {
      (*axis)[bin++] = axis->segment(first, end - first).mean();
      first = end;
    }
    axis->conservativeResize(std::ssize(ends));
  }
  return means;
}

bool PicardAxes::is_distinct(Decay decay) const {
  return decay.mu == 0 || gain.abs().maxCoeff() >= least_gain_range;
}

bool PicardAxes::has_lone_first() const {
  if (sigma.size() < 4) return false;
  return sigma[0] - sigma[1] > std::max(least_first_gap, least_gap_ratio * (sigma[1] - sigma[3]));
}

void PicardModels::build(const SingularValues& values, const PicardAxes& axes,
                         std::span<const Decay> decays, std::optional<Anchor> anchor) {
  // Leaves log hᵢ at the lowest level in h_, and returns the step between levels and their number.
  const auto ladder = [&](Decay decay) -> std::pair<double, Index> {
    if (!axes.is_distinct(decay) || (decay.lead > 0 && !axes.has_lone_first())) return {0, 0};
    h_ = axes.shape(decay);
    // About the change of level that moves the place where the signal meets the noise by a decade.
    const double decade = (2 + 2 * decay.nu + std::min(decay.p, 4.0) / 2) * std::numbers::ln10;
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
  definitions_.resize(models);

  const auto count = values.count.head(values.size).array(),
             weight = values.weight.head(values.size).array();
  for (Index k = 0; Decay decay : decays) {
    if (anchor) decay.lead = anchor->lead;
    const auto [step, levels] = ladder(decay);
    if (levels > 0) take_exponentials(h_.data(), h_.size());
    for (Index level = 0; level < levels; ++level, ++k) {
      auto share = noise_share.col(k).head(values.size).array();
      definitions_[k] = {decay, h_[0]};
      share = 1 + h_;
      take_logarithms(share.data(), share.size());
      log_volume[k] = (share * count).sum();
      share = (1 + h_).inverse();
      log_risk[k] = std::log((h_ * share * weight * count).sum());
      h_ *= std::exp(step);
    }
  }
}

Eigen::ArrayXd PicardModels::signal(Index model, const PicardAxes& axes) const {
  const auto& [decay, first] = definitions_[model];
  const Eigen::ArrayXd shape = axes.shape(decay);
  return (shape - shape[0] + std::log(first)).exp();
}

PicardTables::PicardTables(const SingularValues& values) : axes(values) {
  plausible.build(values, axes, coarse_decays);
  growing.build(values, axes, growing_decay);
}

void PicardWork::make_room(Index models) {
  if (log_weight.size() >= models) return;
  for (Eigen::ArrayXd* each : {&log_variance, &log_likelihood, &log_weight}) each->resize(models);
  contenders.reserve(models);
}

void PicardWork::reserve(const SingularValues& values) {
  const PicardTables& tables = values.tables<RuleTables>().picard();
  close.build(values, tables.axes, fine_decays, {{0, 0}});
  make_room(std::max(close.size(), tables.plausible.size()));
  rejected.resize(values.sigma.size());
  trial.resize(values.sigma.size());
}

PicardFit fit_picard(const Spectrum& spectrum, double noise) {
  const PicardTables& tables = spectrum.tables().picard();
  const auto [fit, best] = average(tables.plausible, spectrum, noise);
  if (fit.signal_count < min_terms_for_fine_grid) return fit;

  // The close models agree with the best one where the signal is nearest to the noise.
  const auto shares = tables.plausible.noise_share.col(best).head(spectrum.size()).array();
  Index entry = 0;
  (shares * (1 - shares)).maxCoeff(&entry);
  const double log_h = std::log(std::max(1 - shares[entry], 1e-300) / shares[entry]);
  PicardModels& close = spectrum.work().picard.close;
  close.build(spectrum.values(), tables.axes, fine_decays,
              {{entry, log_h, tables.plausible.decay(best).lead}});
  return average(close, spectrum, noise).first;
}

std::vector<LikelyModel> likely_models(const Spectrum& spectrum, double noise) {
  // By likelihood alone, rough models that the data cannot rule out make an interval several times
  // too wide. So those of more risk than the likeliest are weighted down by this power of it.
  constexpr double roughness_discount = 0.15;
  constexpr double least_weight = 1e-3;
  fit_picard(spectrum, noise);
  PicardWork& work = spectrum.work().picard;
  const PicardModels& models = *work.fitted;
  find_likelihoods(models, spectrum, noise, work);
  const auto log_likelihood = work.log_likelihood.head(models.size());
  const Eigen::ArrayXd log_error = models.log_risk.array() + work.log_variance.head(models.size());
  Index likeliest = 0;
  const double top = log_likelihood.maxCoeff(&likeliest);
  Eigen::ArrayXd weights =
      (log_likelihood - top - roughness_discount * (log_error - log_error[likeliest]).max(0.0))
          .exp();
  weights = (weights > least_weight).select(weights, 0.0);
  weights /= weights.sum();

  std::vector<LikelyModel> likely;
  for (Index k = 0; k < models.size(); ++k) {
    if (!(weights[k] > 0)) continue;
    likely.push_back({weights[k], std::exp(work.log_variance[k] / 2),
                      models.signal(k, spectrum.tables().picard().axes)});
  }
  return likely;
}

double chance_of_overfit(const Spectrum& spectrum, FunctionRef<double(Index)> rejected) {
  constexpr double excess_risk = 9;
  constexpr double negligible_chance = 1e-3;
  PicardWork& work = spectrum.work().picard;
  work.trial.setOnes(spectrum.powers().size());
  for (Index i = 0; i < spectrum.size(); ++i) work.trial[i] = rejected(i);
  double chance = 0;
  for (Index c = 0; c < std::ssize(work.contenders); ++c) {
    const double probability = work.log_likelihood[c];  // `average` has normalized them
    if (probability < negligible_chance) continue;
    const Index model = work.contenders[c];
    const auto let_through = (work.fitted->noise_share.col(model) - work.trial).array().max(0.0);
    const double excess =
        (let_through.square() * spectrum.values().weight.array() * spectrum.powers().array()).sum();
    if (excess > excess_risk * std::exp(work.fitted->log_risk[model] + work.log_variance[c])) {
      chance += probability;
    }
  }
  return chance;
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
    PicardWork& work = spectrum.work().picard;
    find_likelihoods(models, spectrum, unknown, work);
    return work.log_likelihood.head(models.size()).maxCoeff();
  };
  const PicardTables& tables = spectrum.tables().picard();
  return best(tables.growing) > best(tables.plausible) + least_log_odds;
}

}  // namespace wellposed::detail
