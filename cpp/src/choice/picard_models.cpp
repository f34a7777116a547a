#include "choice/picard_models.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/lane_math.hpp"
#include "core/vectors.hpp"

namespace wellposed::detail {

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

void PicardAxes::find_shape(Decay decay, Eigen::ArrayXd& shape) const {
  shape =
      (2 + 2 * decay.nu) * sigma - decay.p * index - 2 * decay.mu * gain + decay.lead * is_first;
}

void PicardModels::build(const SingularValues& values, const PicardAxes& axes,
                         std::span<const Decay> decays, std::optional<Anchor> anchor) {
  // Leaves log hᵢ at the lowest level in h_, and returns the step between levels and their number.
  const auto ladder = [&](Decay decay) -> std::pair<double, Index> {
    if (!axes.is_distinct(decay) || (decay.lead > 0 && !axes.has_lone_first())) return {0, 0};
    axes.find_shape(decay, h_);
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

  resize(models, values.size);
  for (FloatTable* each : {&rejected_share, &kept_share}) each->resize(values.size, models);
  signal_count.resize(models);
  definitions_.resize(models);
  for (Eigen::ArrayXd* each : {&rejected_, &kept_, &logarithms_}) each->resize(values.size);

  for (Index k = 0; Decay decay : decays) {
    if (anchor) decay.lead = anchor->lead;
    const auto [step, levels] = ladder(decay);
    if (levels > 0) take_exponentials(h_.data(), h_.size());
    const double ratio = std::exp(step);
    for (Index level = 0; level < levels; ++level, ++k) {
      definitions_[k] = {decay, h_[0]};
      tabulate(k, values);
      rescale(ratio, h_.data(), h_.size());
    }
  }
}

/// Enters the model whose hᵢ are in h_.
void PicardModels::tabulate(Index model, const SingularValues& values) {
  const Index n = values.size;
  const double *h = h_.data(), *count = values.count.data();
  double* __restrict rejected = rejected_.data();
  double* __restrict kept = kept_.data();
  double* __restrict logarithms = logarithms_.data();
  vectorized([=, g = rejected_share.column(model), f = kept_share.column(model),
              entry = &precision(model, 0), stride = precision.stride()] {
    for (Index i = 0; i < n; ++i) {
      logarithms[i] = 1 + h[i];
      rejected[i] = 1 / (1 + h[i]);
    }
    for (Index i = 0; i < n; ++i) {
      g[i] = static_cast<float>(rejected[i]);
      f[i] = static_cast<float>(h[i] * rejected[i]);
    }
    for (Index i = 0; i < n; ++i) kept[i] = h[i] * rejected[i] * count[i];
    for (Index i = 0; i < n; ++i)
      entry[i * stride] = static_cast<float>(precision_scale * rejected[i]);
  });
  take_logarithms(logarithms, n);
  log_volume[model] = static_cast<float>(inner_product<double>(logarithms, count, n));
  const double risk = inner_product<double>(kept, values.weight.data(), n);
  log_risk[model] = static_cast<float>(std::log(risk));
  signal_count[model] = static_cast<float>(kept_.sum());
}

PicardModels::Anchor PicardModels::transition_of(Index model) const {
  const Index n = kept_share.rows();
  const float *rejected = rejected_share.column(model), *kept = kept_share.column(model);
  Index entry = 0;
  for (Index i = 1; i < n; ++i) {
    if (rejected[i] * kept[i] > rejected[entry] * kept[entry]) entry = i;
  }
  const auto logarithm = [](float share) { return std::log(double{std::max(share, least_float)}); };
  return {entry, logarithm(kept[entry]) - logarithm(rejected[entry]),
          definitions_[model].first.lead};
}

Eigen::ArrayXd PicardModels::signal(Index model, const PicardAxes& axes) const {
  const auto& [decay, first] = definitions_[model];
  Eigen::ArrayXd h;
  axes.find_shape(decay, h);
  h += std::log(first) - h[0];
  take_exponentials(h.data(), h.size());
  return h;
}

PicardTables::PicardTables(const SingularValues& values) : axes(values) {
  plausible.build(values, axes, coarse_decays);
  growing.build(values, axes, growing_decay);
}

}  // namespace wellposed::detail
