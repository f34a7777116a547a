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
  WELLPOSED_INLINE void add(Floats count, Floats frequency, Floats share, Floats power) {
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
  /// A band with no data has no power, and does not count.
  WELLPOSED_INLINE void add(Floats count, Floats power) {
    const Floats trusted = count / (1 + count * static_cast<float>(1 / (2 * most_trusted)));
    const Floats mean = power / (count + least_float);
    squares_ += trusted * mean;
    roots_ += trusted * square_root(mean);
    trusted_ += trusted;
    bands_ += count > 0 ? Floats{} + 1 : Floats{};
  }

  /// In standard deviations.
  WELLPOSED_INLINE Floats unevenness(Floats variance, float half_reals) const {
    // Σ trusted·(√(mean/variance) − 1)²
    const Floats scatter = squares_ / variance - 2 * roots_ / square_root(variance) + trusted_;
    return (4 * half_reals * scatter - bands_) / square_root(2 * greater(bands_, Floats{} + 1));
  }

 private:
  Floats squares_{}, roots_{}, trusted_{}, bands_{};
};

/// Positive in the lanes where what the white model calls noise does not look white. `scale` brings
/// the noise's power near to 1.
template <class Entry>
FloatRow suspicion(const Spectra& spectra, const RoundedLanes<Entry>& values, Index columns,
                   const FloatRow* powers, const FloatRow* rejected, const FloatRow& scale) {
  const RuleContext& context = spectra.context();
  const Index n = spectra.size();
  // The bands are the same for all columns. Entries beyond a column's rank add nothing to them.
  const auto count_of = [counts = spectra.shares_values()
                                      ? spectra.shared_values().count.data()
                                      : nullptr](Index i) { return counts ? counts[i] : 1; };
  const double per_datum = 1 / context.data;
  const auto half_reals = static_cast<float>(context.half_reals());
  FloatRow result;
  for_lanes<float>(columns, [&](auto at) WELLPOSED_INLINE_LAMBDA {
    using Floats = NumbersOf<decltype(at)>;
    const Floats outside = at(values.outside_count) >= 1 ? at(values.outside_count) : Floats{};
    const Floats end = static_cast<float>(context.nullity) + at(values.total_count);
    // Frequencies count from that of the data outside, which may far outnumber the rest.
    const Floats origin =
        (outside > 0 ? end + outside / 2 : end / 2) * static_cast<float>(per_datum);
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
      Floats band{}, in_band{};
      for (; i < n && (place < start + width || count_of(i) == 0); place += count_of(i++)) {
        const Floats frequency = static_cast<float>((place + count_of(i) / 2) * per_datum) - origin;
        const Floats power = at(powers[i]) * at(scale) * at(rejected[i]);
        trend.add(at(values.count[i]), frequency, at(rejected[i]), power);
        band += power;
        in_band += at(values.count[i]);
      }
      total += band;
      if (!is_first) evenness.add(in_band, band);
    }
    const Floats beyond = at(powers[n]) * at(scale) * lesser(outside, at(1.f));
    trend.add(outside, Floats{}, at(1.f), beyond);
    evenness.add(outside, beyond);
    const Floats variance = (total + beyond) / (at(values.total_count) + outside);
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
  const auto is_well_conditioned = [&](Index j) { return spectra_.is_well_conditioned(j); };
  if (spectra_.context().data < fewest_for_colour ||
      std::ranges::all_of(queue, is_well_conditioned))
    return;
  suspects_.clear();
  for_tiles(queue, [&](Queue columns) {
    const FloatRow scale =
        row_of<float>(columns, [&](Index j) { return inverse_variance(white(j).noise); });
    FloatRow doubt;
    spectra_.with_rounded(columns, [&](const auto& values) {
      doubt = suspicion(spectra_, values, std::ssize(columns),
                        spectra_.rounded_powers().gather(columns),
                        filters.gather(columns) + spectra_.size(), scale);
    });
    for (Index lane = 0; lane < std::ssize(columns); ++lane) {
      if (doubt[lane] > 0 && !is_well_conditioned(columns[lane]))
        suspects_.push_back(columns[lane]);
    }
  });

  weigh(suspects_, [&](Queue columns, const ColourTables& tables, const Posterior&) {
    average(tables, std::ssize(columns));
    for (Index lane = 0; lane < std::ssize(columns); ++lane) {
      if (const auto colour = believed(tables, lane, white(columns[lane])))
        found(columns[lane], *colour);
    }
  });
}

void ColourFinder::weigh(Queue queue,
                         FunctionRef<void(Queue, const ColourTables&, const Posterior&)> visit) {
  const auto weigh_with = [&](const RuleTables& all, Queue columns) {
    const auto tables = all.colour(spectra_.context());
    weigh_tile(*tables, columns);
    visit(columns, *tables, posterior_);
  };
  if (spectra_.shares_values()) {
    for_tiles(queue, [&](Queue columns) { weigh_with(spectra_.tables(), columns); });
  } else {
    for (const Index& j : queue) weigh_with(spectra_.select(j).tables(), {&j, 1});
  }
}

void ColourFinder::weigh_tile(const ColourTables& tables, Queue columns) {
  const Index count = std::ssize(columns), inside = std::ssize(tables.ends);
  const FloatRow* powers = spectra_.rounded_powers().gather(columns);
  FloatRow* binned = binned_.reserve(inside + 1);
  for_lanes<float>(count, [&](auto at) WELLPOSED_INLINE_LAMBDA {
    for (Index bin = 0, i = 0; bin < inside; ++bin) {
      NumbersOf<decltype(at)> sum{};
      for (; i < tables.ends[bin]; ++i) sum += at(powers[i]);
      at(binned[bin]) = sum * tables.trust[bin];
    }
    const float trust = spectra_.outside_count(columns.front()) > 0 ? tables.trust[inside] : 0;
    at(binned[inside]) = at(powers[spectra_.size()]) * trust;
  });

  posterior_.weigh(tables, {.columns = count,
                            .powers = binned,
                            .remainder = {},
                            .noise = row_of<double>(columns, [](Index) { return unknown; }),
                            .count = tables.trusted_count,
                            .half_reals = spectra_.context().half_reals()});
}

void ColourFinder::average(const ColourTables& tables, Index count) {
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
  const auto colours = static_cast<double>(tables.colours());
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
