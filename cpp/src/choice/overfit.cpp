#include "choice/overfit.hpp"

#include <cmath>

#include "choice/spectral_evidence.hpp"
#include "core/lane_math.hpp"

namespace wellposed::detail {
namespace {

/// The probability of the models under which the filter overfits. `log_unit` is that of the
/// variance which the posterior's own are relative to, with the allowance.
template <class Models, class Entry>
FloatRow chance_of_overfit(const WeighedTile& tile, const Models& models,
                           const RoundedLanes<Entry>& values, Index n, Filter filter,
                           const FloatRow& settings, const FloatRow& log_unit) {
  const Posterior& posterior = tile.posterior;
  FloatRow chance;
  for_lanes<float>(
      std::ssize(tile.columns), [&, d = values.powers(filter)](auto at) WELLPOSED_INLINE_LAMBDA {
        using Floats = NumbersOf<decltype(at)>;
        Floats sum{};
        for (std::size_t c = 0; c < posterior.contenders().size(); ++c) {
          const Floats probability = at(posterior.probabilities()[c]);
          if (!any_positive(probability - negligible_probability)) continue;
          const int model = posterior.contenders()[c];
          // The squared error from what the model would reject, and the filter does not.
          Floats excess{};
          for (Index i = 0; i < n; ++i) {
            const auto [f, g] = filter_shares(filter, at(settings), i, at(d[i]));
            const auto [kept, rejected] = models.shares(at, model, i);
            // This is f − kept, free of cancellation where both are near 1.
            const Floats let_through = greater(f * rejected - g * kept, Floats{});
            excess += at(tile.powers[i]) * at(values.weight[i]) * let_through * let_through;
          }
          const Floats allowed =
              at(models.terms().log_risk[model]) + at(posterior.log_variances()[c]) + at(log_unit);
          const Floats over =
              lesser(excess - exp_lanes(allowed), probability - negligible_probability);
          sum += over > 0 ? probability : Floats{};
        }
        at(chance) = sum;
      });
  return chance;
}

/// Positive in the lanes whose solution regrows. `counts` is null if each entry counts once.
template <class At, class Entry>
WELLPOSED_INLINE NumbersOf<At> regrowth(At at, RegrowthTest test, Index n,
                                        const RoundedLanes<Entry>& values, const double* counts,
                                        double data, Filter filter, const FloatRow* powers,
                                        const FloatRow& settings) {
  using Floats = NumbersOf<At>;
  const Entry* d = values.powers(filter);
  const auto count_of = [=](Index i) { return counts ? counts[i] : 1; };
  Index i = 0;
  double place = 0;
  while (i < n && place < terms_before_bands) place += count_of(i++);

  // The least mean powers of x and of b, in any band so far that the filter keeps.
  Floats least_x = Floats{} + greatest_float / test.least_factor, least_b = at(1.f),
         found = at(-1.f);
  Floats is_within = at(1.f);  // positive until b has had a peak, or the filter has ended
  const Floats faint = at(static_cast<float>(greatest_noise / data));
  while (i < n && any_positive(is_within)) {
    const double start = place,
                 end = std::max(start + test.narrowest_band, start * test.band_ratio);
    Floats x{}, b{}, kept{};
    for (; i < n && place < end; place += count_of(i++)) {
      const Floats f = filter_shares(filter, at(settings), i, at(d[i])).kept;
      x += at(powers[i]) * at(values.weight[i]) * f * f;
      b += at(powers[i]);
      kept += f * at(values.count[i]);
    }
    if (place - start < test.narrowest_band) break;
    const auto per_term = static_cast<float>(1 / (place - start));
    x *= per_term;
    b *= per_term;

    // A band with a peak does not count. The band in which the filter ends still does.
    is_within = lesser(is_within, greater(least_peak * least_b, faint) - b);
    const Floats is_level = lesser(plateau_tolerance * least_b, faint) - b;
    found = greater(found, lesser(x - test.least_factor * least_x, lesser(is_within, is_level)));
    is_within = lesser(is_within, kept * per_term - least_kept_band);

    const Floats is_kept = kept * per_term - well_kept_band;
    least_x = lesser(least_x, is_kept > 0 ? x : least_x);
    least_b = lesser(least_b, is_kept > 0 ? b : least_b);
  }
  return found;
}

/// What a filter makes of each bin of the colour models.
struct FilteredBins {
  FloatRow* power;     ///< Its part of ‖x‖².
  FloatRow* per_kept;  ///< The reciprocal of the mean filter factor in that part.
};

template <class At, class Entry>
WELLPOSED_INLINE void filter_bins(At at, const ColourTables& tables,
                                  const RoundedLanes<Entry>& values, Filter filter,
                                  const FloatRow* powers, const FloatRow& settings,
                                  FilteredBins bins) {
  using Floats = NumbersOf<At>;
  const Entry* d = values.powers(filter);
  for (Index bin = 0, i = 0; bin < std::ssize(tables.ends); ++bin) {
    Floats power{}, kept{};
    for (; i < tables.ends[bin]; ++i) {
      const Floats f = filter_shares(filter, at(settings), i, at(d[i])).kept;
      const Floats part = at(powers[i]) * at(values.weight[i]) * f * f;
      power += part;
      kept += part * f;
    }
    at(bins.power[bin]) = power;
    at(bins.per_kept[bin]) = power / (kept + least_float);
  }
}

/// As `chance_of_overfit`, for the colour models. All the colours together are as likely beforehand
/// as white noise is.
template <class At>
WELLPOSED_INLINE NumbersOf<At> chance_of_fitted_colour(At at, const ColourTables& tables,
                                                       const Posterior& posterior,
                                                       FilteredBins bins,
                                                       const FloatRow& log_unit) {
  using Floats = NumbersOf<At>;
  const float prior_of_colour = 1 / static_cast<float>(tables.colours());
  Floats overfitting{}, total{};
  for (std::size_t c = 0; c < posterior.contenders().size(); ++c) {
    const int model = posterior.contenders()[c];
    Floats probability =
        at(posterior.probabilities()[c]) * (model < tables.white_models ? 1 : prior_of_colour);
    probability = probability > negligible_colour_probability ? probability : Floats{};
    if (!any_positive(probability)) continue;
    // Where the model keeps less than the filter's f, the share 1 − kept/f of x is noise.
    Floats excess{};
    for (Index bin = 0; bin < std::ssize(tables.ends); ++bin) {
      const Floats let_through =
          greater(1 - tables.kept(model, bin) * at(bins.per_kept[bin]), Floats{});
      excess += at(bins.power[bin]) * let_through * let_through;
    }
    const Floats allowed = tables.log_risk[model] + at(posterior.log_variances()[c]) + at(log_unit);
    overfitting += excess > exp_lanes(allowed) ? probability : Floats{};
    total += probability;
  }
  return overfitting / total;
}

/// The logarithm of this multiple of the posterior's unit of variance.
FloatRow log_unit_of(const Posterior& posterior, Index columns, double multiple) {
  FloatRow row{};
  for (Index lane = 0; lane < columns; ++lane)
    row[lane] = static_cast<float>(std::log(multiple * posterior.variance_unit(lane)));
  return row;
}

}  // namespace

void find_chance_of_overfit(const Spectra& spectra, PicardWeigher& picard, Filter filter,
                            Queue queue, const double* parameters, SpectralEvidence* evidence) {
  picard.weigh(queue, nullptr, [&](const WeighedTile& tile) {
    const Posterior& posterior = tile.posterior;
    const Index n = spectra.size(), count = std::ssize(tile.columns);
    const FloatRow settings = settings_of(spectra, filter, tile.columns, parameters);
    const FloatRow log_unit = log_unit_of(posterior, count, overfit_risk);
    FloatRow chance;
    spectra.with_rounded(tile.columns, [&]<class Entry>(const RoundedLanes<Entry>& values) {
      if constexpr (std::is_same_v<Entry, float>) {
        tile.shared_models->prepare_filters(posterior.contenders());
        chance =
            chance_of_overfit(tile, *tile.shared_models, values, n, filter, settings, log_unit);
      } else {
        chance = chance_of_overfit(tile, *tile.own_models, values, n, filter, settings, log_unit);
      }
    });
    for (Index lane = 0; lane < count; ++lane)
      evidence[tile.columns[lane]].chance_of_overfit = chance[lane];
  });
}

void find_regrowth(const Spectra& spectra, Filter filter, Queue queue, const double* parameters,
                   SpectralEvidence* evidence) {
  const double* counts = spectra.shares_values() ? spectra.shared_values().count.data() : nullptr;
  for_tiles(queue, [&](Queue columns) {
    const FloatRow* powers = spectra.rounded_powers().gather(columns);
    const FloatRow settings = settings_of(spectra, filter, columns, parameters);
    FloatRow slight, clear;
    spectra.with_rounded(columns, [&](const auto& values) {
      for_lanes<float>(std::ssize(columns), [&](auto at) WELLPOSED_INLINE_LAMBDA {
        const auto by = [&](RegrowthTest test) WELLPOSED_INLINE_LAMBDA {
          return regrowth(at, test, spectra.size(), values, counts, spectra.context().data, filter,
                          powers, settings);
        };
        at(slight) = by(slight_regrowth);
        at(clear) = by(clear_regrowth);
      });
    });
    for (Index lane = 0; const Index j : columns) {
      evidence[j].regrows_slightly = slight[lane] > 0;
      evidence[j].regrows_clearly = clear[lane++] > 0;
    }
  });
}

void find_chance_of_fitted_colour(const Spectra& spectra, ColourFinder& colour, Filter filter,
                                  Queue queue, const double* parameters, TileRows<float>& work,
                                  SpectralEvidence* evidence) {
  colour.weigh(queue, [&](Queue columns, const ColourTables& tables, const Posterior& posterior) {
    const Index count = std::ssize(columns);
    const FloatRow* powers = spectra.rounded_powers().gather(columns);
    const FloatRow settings = settings_of(spectra, filter, columns, parameters);
    const FloatRow log_unit = log_unit_of(posterior, count, coloured_overfit_risk);
    FloatRow* rows = work.reserve(2 * std::ssize(tables.ends));
    const FilteredBins bins{rows, rows + std::ssize(tables.ends)};
    FloatRow chance;
    spectra.with_rounded(columns, [&](const auto& values) {
      for_lanes<float>(count, [&](auto at) WELLPOSED_INLINE_LAMBDA {
        filter_bins(at, tables, values, filter, powers, settings, bins);
        at(chance) = chance_of_fitted_colour(at, tables, posterior, bins, log_unit);
      });
    });
    for (Index lane = 0; const Index j : columns)
      evidence[j].chance_of_fitted_colour = chance[lane++];
  });
}

}  // namespace wellposed::detail
