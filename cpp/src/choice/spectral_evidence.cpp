#include "choice/spectral_evidence.hpp"

#include <cmath>

#include "core/lane_math.hpp"
#include "wellposed/core/rules.hpp"

namespace wellposed::detail {
namespace {

/// The residual can be far smaller than any power, so it is summed times this.
constexpr float residual_scale = 0x1p100f;

struct EvidenceRows {
  FloatRow rho, rejected, noise, solution, late, per_noise, amplified;
  FloatRow growth;  // positive where the significant terms grow
};

/// What `filter_shares` takes with the RoundedValues.
FloatRow settings_of(const Spectra& spectra, Filter filter, Queue columns,
                     const double* parameters) {
  constexpr double greatest = 1e37;  // every filter factor is zero by then
  const double scale = filter == Filter::truncated ? 1 : 1 / spectra.tables().rounded().centre;
  return row_of<float>(columns, [=](Index j) {
    return std::min(filter_setting(filter, scale * parameters[j]), greatest);
  });
}

template <class At>
WELLPOSED_INLINE void sum_tile(At at, const Spectra& spectra, const RoundedValues& values,
                               Filter filter, const FloatRow* powers, const FloatRow& settings,
                               const FloatRow& known_noise, EvidenceRows& out) {
  using Floats = NumbersOf<At>;
  const Index n = spectra.size();
  const float *d = values.powers(filter), *sigma = values.sigma.data(),
              *count = values.count.data(), *weight = values.weight.data();
  const Floats setting = at(settings);

  Floats rho = at(powers[n]) * residual_scale, rejected{}, solution{}, late{}, per_noise{};
  for (Index i = 0; i < n; ++i) {
    const auto [f, g] = filter_shares(filter, setting, i, d[i]);
    const Floats gain = f * weight[i] * f;
    rho += at(powers[i]) * residual_scale * g * g;
    rejected += g * count[i];
    solution += gain * at(powers[i]);
    per_noise += gain * count[i];
    if (i >= values.later_half) late += gain * at(powers[i]);
  }
  const Floats dof = rejected + static_cast<float>(spectra.outside_count());
  const Floats deviation = square_root(rho) / square_root(dof) * (1 / std::sqrt(residual_scale));
  const Floats estimate = dof > 0 ? deviation : Floats{} + std::numeric_limits<float>::quiet_NaN();
  const Floats noise = at(known_noise) >= 0 ? at(known_noise) : estimate;

  // Where the significant terms end. With none, that is as if the first were just significant.
  const Floats floor = static_cast<float>(significant_power) * noise * noise;
  const auto excess = [&](Index i) WELLPOSED_INLINE_LAMBDA {
    return at(powers[i]) - floor * std::max(count[i], 1.f);
  };
  Floats end{};
  for (Index i = 0; i < n; ++i) end = excess(i) > 0 ? Floats{} + static_cast<float>(i + 1) : end;

  // Most of a long spectrum is noise, so the first of these loops ends early.
  Floats last_sigma = Floats{} + sigma[0], growth{}, amplified{};
  for (Index i = 0; i < n && any_positive(end - static_cast<float>(i)); ++i) {
    const Floats significant = excess(i) > 0 ? at(powers[i]) * weight[i] : Floats{};
    last_sigma = static_cast<float>(i) < end ? Floats{} + sigma[i] : last_sigma;
    growth += static_cast<float>(2 * i) < end ? static_cast<float>(-least_growth) * significant
                                              : significant;
  }
  for (Index i = 0; i < n; ++i) {
    const Floats f = filter_shares(filter, setting, i, d[i]).kept;
    amplified += static_cast<float>(least_amplification) * sigma[i] < last_sigma
                     ? at(powers[i]) * weight[i] * f * f
                     : Floats{};
  }

  at(out.rho) = rho;
  at(out.rejected) = rejected;
  at(out.noise) = noise;
  at(out.solution) = solution;
  at(out.late) = late;
  at(out.per_noise) = per_noise;
  // What noise at the limit of significance would give the first term is harmless.
  at(out.amplified) = amplified - floor;
  at(out.growth) =
      lesser(growth, static_cast<float>(well_conditioned_sigma) * sigma[0] - last_sigma);
}

}  // namespace

void sum_evidence(const Spectra& spectra, Filter filter, Queue queue, const double* parameters,
                  const double* noise, SpectralEvidence* evidence) {
  for_tiles(queue, [&](Queue columns) {
    const RoundedValues& values = spectra.tables().rounded();
    const FloatRow* powers = spectra.rounded_powers().gather(columns);
    const FloatRow settings = settings_of(spectra, filter, columns, parameters);
    const FloatRow known = row_of<float>(columns, [&](Index j) { return noise[j]; });
    EvidenceRows rows;
    for_lanes<float>(std::ssize(columns), [&](auto at) WELLPOSED_INLINE_LAMBDA {
      sum_tile(at, spectra, values, filter, powers, settings, known, rows);
    });
    for (Index lane = 0; const Index j : columns) {
      evidence[j] = {.rho = rows.rho[lane] * (1.0 / residual_scale),
                     .residual_dof = rows.rejected[lane] + spectra.outside_count(),
                     .noise = std::isnan(noise[j]) ? rows.noise[lane] : noise[j],
                     .solution = rows.solution[lane],
                     .late = rows.late[lane],
                     .per_noise = rows.per_noise[lane],
                     .amplified = rows.amplified[lane],
                     .violates_picard_condition = rows.growth[lane] > 0};

      ++lane;
    }
  });
}

void confirm_growth(const Spectra& spectra, PicardWeigher& picard, Queue queue,
                    SpectralEvidence* evidence) {
  for_tiles(queue, [&](Queue columns) {
    const auto peaks = [&](const PicardModels& models) {
      const Posterior& posterior = picard.weigh(models, columns, nullptr).posterior;
      TileRow<double> each;
      for (Index lane = 0; lane < std::ssize(columns); ++lane)
        each[lane] = posterior.peak_log_likelihood(lane);
      return each;
    };
    const PicardTables& tables = spectra.tables().picard();
    const TileRow<double> growing = peaks(tables.growing), proper = peaks(tables.plausible);
    for (Index lane = 0; lane < std::ssize(columns); ++lane) {
      evidence[columns[lane]].violates_picard_condition =
          growing[lane] > proper[lane] + least_log_odds_of_growth;
    }
  });
}

void find_chance_of_overfit(const Spectra& spectra, PicardWeigher& picard, Filter filter,
                            Queue queue, const double* parameters, SpectralEvidence* evidence) {
  picard.weigh(queue, nullptr, [&](const WeighedTile& tile) {
    const RoundedValues& values = spectra.tables().rounded();
    const Posterior& posterior = tile.posterior;
    tile.models.prepare_filters(posterior.contenders());
    const Index n = spectra.size(), count = std::ssize(tile.columns);
    const FloatRow settings = settings_of(spectra, filter, tile.columns, parameters);
    FloatRow log_unit{}, chance;
    for (Index lane = 0; lane < count; ++lane) {
      log_unit[lane] = static_cast<float>(std::log(overfit_risk * posterior.variance_unit(lane)));
    }

    for_lanes<float>(count, [&, d = values.powers(filter)](auto at) WELLPOSED_INLINE_LAMBDA {
      using Floats = NumbersOf<decltype(at)>;
      Floats sum{};
      for (std::size_t c = 0; c < posterior.contenders().size(); ++c) {
        const Floats probability = at(posterior.probabilities()[c]);
        if (!any_positive(probability - negligible_probability)) continue;
        const int model = posterior.contenders()[c];
        const float *rejected = tile.models.rejected_share.column(model),
                    *kept = tile.models.kept_share.column(model);
        Floats excess{};  // the squared error from what the model would reject, and the filter does
                          // not
        for (Index i = 0; i < n; ++i) {
          const auto [f, g] = filter_shares(filter, at(settings), i, d[i]);
          const Floats let_through = greater(g < f ? rejected[i] - g : f - kept[i], Floats{});
          excess += at(tile.powers[i]) * values.weight[i] * let_through * let_through;
        }
        const Floats allowed =
            tile.models.log_risk[model] + at(posterior.log_variances()[c]) + at(log_unit);
        const Floats over =
            lesser(excess - exp_lanes(allowed), probability - negligible_probability);
        sum += over > 0 ? probability : Floats{};
      }
      at(chance) = sum;
    });
    for (Index lane = 0; lane < count; ++lane)
      evidence[tile.columns[lane]].chance_of_overfit = chance[lane];
  });
}

}  // namespace wellposed::detail
