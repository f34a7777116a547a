#include "choice/colour.hpp"

#include <algorithm>
#include <cmath>

#include "core/lane_math.hpp"

namespace wellposed::detail {
namespace {

/// Whether the noise's power follows frequency, by the score test for a linear trend.
template <class Floats>
class TrendTest {
 public:
  /// `share` is the part of the entry's variance that is noise, and `power` that part of |β|².
  WELLPOSED_INLINE void add(float count, float frequency, Floats share, Floats power) {
    const Floats noisy = share * count, weight = share * noisy;
    noisy_ += noisy;
    noisy_f_ += noisy * frequency;
    power_ += share * power;
    power_f_ += share * power * frequency;
    moments_[0] += weight;
    moments_[1] += weight * frequency;
    moments_[2] += weight * (frequency * frequency);
  }

  /// In standard deviations.
  WELLPOSED_INLINE Floats fall(Floats variance, float half_reals) const {
    const Floats centre = noisy_f_ / noisy_;
    const Floats spread = moments_[2] - 2 * centre * moments_[1] + centre * centre * moments_[0];
    return (centre * power_ - power_f_) / variance / square_root(spread / half_reals);
  }

 private:
  Floats noisy_{}, noisy_f_{}, power_{}, power_f_{};
  Floats moments_[3] = {};
};

/// Whether the noise's power differs between bands of frequency by more than chance would make it.
/// The root of a band's mean power is nearly normal, which gives a χ² test.
template <class Floats>
class EvennessTest {
 public:
  WELLPOSED_INLINE void add(double count, Floats power) {
    const auto trusted = static_cast<float>(count / (1 + count / (2 * most_trusted)));
    const Floats mean = power * static_cast<float>(1 / count);
    squares_ += trusted * mean;
    roots_ += trusted * square_root(mean);
    trusted_ += trusted;
    ++bands_;
  }

  /// In standard deviations.
  WELLPOSED_INLINE Floats unevenness(Floats variance, float half_reals) const {
    // Σ trusted·(√(mean/variance) − 1)²
    const Floats scatter = squares_ / variance - 2 * roots_ / square_root(variance) + trusted_;
    return (4 * half_reals * scatter - bands_) / std::sqrt(2 * std::max(bands_, 1.f));
  }

 private:
  Floats squares_{}, roots_{};
  float trusted_ = 0, bands_ = 0;
};

/// Positive in the lanes where what the white model calls noise does not look white. `scale` brings
/// the noise's power near to 1.
FloatRow suspicion(const Spectra& spectra, Index columns, const FloatRow* powers,
                   const FloatRow* rejected, const FloatRow& scale) {
  const RuleContext& context = spectra.context();
  const Index n = spectra.size();
  const double outside = spectra.outside_count() >= 1 ? spectra.outside_count() : 0;
  const double end = context.nullity + spectra.values().total_count;
  // Frequencies count from that of the data outside, which may far outnumber the rest.
  const double origin = outside > 0 ? end + outside / 2 : end / 2, per_datum = 1 / context.data;
  const auto half_reals = static_cast<float>(context.half_reals());
  FloatRow result;
  for_lanes<float>(columns, [&](auto at) WELLPOSED_INLINE_LAMBDA {
    using Floats = NumbersOf<decltype(at)>;
    TrendTest<Floats> trend;
    EvennessTest<Floats> evenness;
    Floats total{};
    double place = context.nullity;
    for (Index i = 0; i < n;) {
      // The first band is left out of the second test, since the signal follows no model there.
      const bool is_first = i == 0;
      const double start = place;
      const double width = is_first
                               ? first_band
                               : std::max(first_band, std::min(place, context.data / fewest_bands));
      Floats band{};
      for (; i < n && (place < start + width || spectra.count(i) == 0); ++i) {
        const double count = spectra.count(i), frequency = (place + count / 2 - origin) * per_datum;
        const Floats power = at(powers[i]) * at(scale) * at(rejected[i]);
        trend.add(static_cast<float>(count), static_cast<float>(frequency), at(rejected[i]), power);
        band += power;
        place += count;
      }
      total += band;
      if (!is_first) evenness.add(place - start, band);
    }
    if (outside > 0) {
      const Floats power = at(powers[n]) * at(scale);
      trend.add(static_cast<float>(outside), 0, Floats{} + 1, power);
      evenness.add(outside, power);
      total += power;
    }
    const Floats variance = total / static_cast<float>(place + outside - context.nullity);
    const Floats fall = trend.fall(variance, half_reals) - suspicious_slope;
    at(result) =
        fall > 0 ? fall : evenness.unevenness(variance, half_reals) - suspicious_unevenness;
  });
  return result;
}

}  // namespace

void ColourFinder::reserve() {
  const auto tables = spectra_.tables().colour(spectra_.context());
  suspects_.reserve(1);
  binned_.reserve(std::ssize(tables->trust));
  posterior_.reserve(tables->size());
}

void ColourFinder::find(Queue queue, const TiledMatrix<float>& filters,
                        FunctionRef<PicardFit(Index)> white,
                        FunctionRef<void(Index, Colour)> found) {
  if (spectra_.context().data < fewest_for_colour || spectra_.is_well_conditioned()) return;
  suspects_.clear();
  for_tiles(queue, [&](Queue columns) {
    const FloatRow scale =
        row_of<float>(columns, [&](Index j) { return inverse_variance(white(j).noise); });
    const FloatRow doubt =
        suspicion(spectra_, std::ssize(columns), spectra_.rounded_powers().gather(columns),
                  filters.gather(columns) + spectra_.size(), scale);
    for (Index lane = 0; lane < std::ssize(columns); ++lane) {
      if (doubt[lane] > 0) suspects_.push_back(columns[lane]);
    }
  });
  if (suspects_.empty()) return;

  const auto tables = spectra_.tables().colour(spectra_.context());
  for_tiles(suspects_, [&](Queue columns) {
    weigh(*tables, columns);
    for (Index lane = 0; lane < std::ssize(columns); ++lane) {
      if (const auto colour = believed(*tables, lane, white(columns[lane])))
        found(columns[lane], *colour);
    }
  });
}

void ColourFinder::weigh(const ColourTables& tables, Queue columns) {
  const Index count = std::ssize(columns), inside = std::ssize(tables.ends);
  const FloatRow* powers = spectra_.rounded_powers().gather(columns);
  FloatRow* binned = binned_.reserve(inside + 1);
  for_lanes<float>(count, [&](auto at) WELLPOSED_INLINE_LAMBDA {
    for (Index bin = 0, i = 0; bin < inside; ++bin) {
      NumbersOf<decltype(at)> sum{};
      for (; i < tables.ends[bin]; ++i) sum += at(powers[i]);
      at(binned[bin]) = sum * tables.trust[bin];
    }
    const float trust = spectra_.outside_count() > 0 ? tables.trust[inside] : 0;
    at(binned[inside]) = at(powers[spectra_.size()]) * trust;
  });

  posterior_.weigh(tables, {.columns = count,
                            .powers = binned,
                            .remainder = {},
                            .noise = row_of<double>(columns, [](Index) { return unknown; }),
                            .count = tables.trusted_count,
                            .half_reals = spectra_.context().half_reals()});

  for_lanes<float>(count, [&](auto at) WELLPOSED_INLINE_LAMBDA {
    NumbersOf<decltype(at)> as_white{}, as_coloured{}, at_transition{}, overall{};
    for (Index c = 0; const int k : posterior_.contenders()) {
      if (k < tables.white_models) {
        as_white += at(posterior_.probabilities()[c]);
      } else {
        as_coloured += at(posterior_.probabilities()[c]);
      }
      const auto weight = at(posterior_.weights()[c]),
                 log_variance = at(posterior_.log_variances()[c]);
      at_transition += weight * (log_variance + tables.log_at_transition[k]);
      overall += weight * (log_variance + tables.log_overall[k]);
      ++c;
    }
    at(as_white_) = as_white;
    at(as_coloured_) = as_coloured;
    at(log_at_transition_) = at_transition;
    at(log_overall_) = overall;
  });
}

std::optional<Colour> ColourFinder::believed(const ColourTables& tables, Index lane,
                                             PicardFit white) const {
  const RuleContext& context = spectra_.context();
  const auto colours = static_cast<double>(tables.size() / tables.white_models - 1);
  const bool has_floor = context.data - context.nullity - white.signal_count >= ample_residual_dof;
  const double least_odds = std::exp(has_floor ? least_log_odds_of_colour : log_odds_without_floor);
  if (!(as_coloured_[lane] / colours > least_odds * as_white_[lane])) return {};

  const auto deviation = [&](double log_variance) {
    return std::sqrt(posterior_.variance_unit(lane) * std::exp(log_variance));
  };
  const Colour colour{deviation(log_at_transition_[lane]), deviation(log_overall_[lane])};
  if (has_floor && colour.at_transition > greatest_contrast * white.noise) return {};
  return colour;
}

}  // namespace wellposed::detail
