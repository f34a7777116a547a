#include "choice/picard_models.hpp"

#include <algorithm>
#include <cmath>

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
  return (decay.mu == 0 || gain.abs().maxCoeff() >= least_gain_range) &&
         (decay.lead == 0 || has_lone_first());
}

bool PicardAxes::has_lone_first() const {
  if (sigma.size() < 4) return false;
  return sigma[0] - sigma[1] > std::max(least_first_gap, least_gap_ratio * (sigma[1] - sigma[3]));
}

void PicardAxes::find_shape(Decay decay, Eigen::ArrayXd& shape) const {
  shape = log_shape<double>(decay, sigma, index, gain, is_first);
}

void PicardModels::build(const SingularValues& values, const PicardAxes& axes,
                         std::span<const Decay> decays, std::optional<Anchor> anchor) {
  shapes_.resize(values.size, std::ssize(decays));
  leads_.clear();
  level_.clear();
  decay_of_.clear();
  for (int d = 0; d < std::ssize(decays); ++d) {
    Decay decay = decays[d];
    if (anchor) decay.lead = anchor->lead;
    leads_.push_back(decay.lead);
    if (!axes.is_distinct(decay)) continue;

    axes.find_shape(decay, shape_);
    const double decade = log_decade(decay);
    double per_decade = fine_levels_per_decade;
    Index levels = fine_levels_per_decade + 1;
    if (anchor) {
      shape_ += anchor->log_h - shape_[anchor->entry] - decade / 2;
    } else {
      shape_ -= shape_.maxCoeff() + decade;  // from no signal at all to no noise at all
      const double decades = decades_past_the_end - shape_.minCoeff() / decade;
      per_decade = coarse_levels_per_decade;
      levels = 1 + static_cast<Index>(per_decade * decades + level_slack);
    }
    take_exponentials(shape_.data(), shape_.size());
    shapes_.col(d) = shape_;
    const double ratio = std::exp(decade / per_decade);
    for (Index level = 0; level < levels; ++level) {
      level_.push_back(level == 0 ? 1 : level_.back() * ratio);
      decay_of_.push_back(d);
    }
  }
  tabulate(values);
}

void PicardModels::tabulate(const SingularValues& values) {
  const Index models = std::ssize(level_);
  resize(models, values.size);
  for (FloatTable* each : {&rejected_share, &kept_share}) each->reserve(values.size, models);
  if (std::ssize(is_prepared_) != models) is_prepared_ = std::vector<std::atomic<bool>>(models);
  for (std::atomic<bool>& flag : is_prepared_) flag.store(false, std::memory_order_relaxed);

  work_.setZero(models, 4);
  double *variance = &work_(0, 0), *volume = &work_(0, 1), *risk = &work_(0, 2),
         *kept = &work_(0, 3);
  for (Index i = 0; i < values.size; ++i) {
    vectorized([=, shape = &shapes_(i, 0), stride = shapes_.rows(), decay = decay_of_.data(),
                level = level_.data(), column = precision.column(i), count = values.count[i],
                weight = values.weight[i]] {
#pragma GCC ivdep
      for (Index k = 0; k < models; ++k) {
        const double h = shape[decay[k] * stride] * level[k], rejected = 1 / (1 + h);
        variance[k] = 1 + h;
        column[k] = static_cast<float>(precision_scale * rejected);
        kept[k] += count * h * rejected;
        risk[k] += count * weight * (h * rejected);
      }
    });
    take_logarithms(variance, models);
    add_scaled(values.count[i], variance, volume, models);
  }
  take_logarithms(risk, models);
  signal_count.resize(models);
  for (Index k = 0; k < models; ++k) {
    log_volume[k] = static_cast<float>(volume[k]);
    log_risk[k] = static_cast<float>(risk[k]);
    signal_count[k] = static_cast<float>(kept[k]);
  }
}

void PicardModels::prepare_filters(std::span<const int> models) const {
  for (const int k : models) {
    if (is_prepared_[k].load(std::memory_order_acquire)) continue;
    const std::lock_guard lock(guard_);
    if (is_prepared_[k].load(std::memory_order_relaxed)) continue;
    vectorized([n = shapes_.rows(), shape = &shapes_(0, decay_of_[k]), level = level_[k],
                rejected = rejected_share.padded_column(k), kept = kept_share.padded_column(k)] {
      for (Index i = 0; i < n; ++i) {
        const double h = shape[i] * level, inverse = 1 / (1 + h);
        rejected[i] = static_cast<float>(inverse);
        kept[i] = static_cast<float>(h * inverse);
      }
    });
    is_prepared_[k].store(true, std::memory_order_release);
  }
}

PicardModels::Anchor PicardModels::transition_of(Index model) const {
  const auto h = signal(model);
  Index entry = 0;
  for (Index i = 1; i < h.size(); ++i) {
    if (h[i] + 1 / h[i] < h[entry] + 1 / h[entry]) entry = i;
  }
  return {entry, std::log(h[entry]), leads_[decay_of_[model]]};
}

PicardTables::PicardTables(const SingularValues& values) : axes(values) {
  plausible.build(values, axes, coarse_decays);
  growing.build(values, axes, growing_decay);
}

}  // namespace wellposed::detail
