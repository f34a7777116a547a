#include "choice/spectral_evidence.hpp"

#include <cmath>

#include "core/lane_math.hpp"
#include "wellposed/core/rules.hpp"

namespace wellposed::detail {
namespace {

/// The residual can be far smaller than any power, so it is summed times this.
constexpr float residual_scale = 0x1p100f;

struct EvidenceRows {
  FloatRow rho, rejected, noise, solution, late, per_noise, amplified, amplifiable;
  FloatRow growth;  // positive where the significant terms grow
};

template <class At, class Entry>
WELLPOSED_INLINE void sum_tile(At at, Index n, const RoundedLanes<Entry>& values, Filter filter,
                               const FloatRow* powers, const FloatRow& settings,
                               const FloatRow& known_noise, EvidenceRows& out) {
  using Floats = NumbersOf<At>;
  const Entry *d = values.powers(filter), *sigma = values.sigma, *count = values.count,
              *weight = values.weight;
  const Floats setting = at(settings);

  Floats rho = at(powers[n]) * residual_scale, rejected{}, solution{}, late{}, per_noise{};
  for (Index i = 0; i < n; ++i) {
    const auto [f, g] = filter_shares(filter, setting, i, at(d[i]));
    const Floats gain = f * at(weight[i]) * f;
    rho += at(powers[i]) * residual_scale * g * g;
    rejected += g * at(count[i]);
    solution += gain * at(powers[i]);
    per_noise += gain * at(count[i]);
    late += static_cast<float>(i) >= at(values.later_half) ? gain * at(powers[i]) : Floats{};
  }
  const Floats dof = rejected + at(values.outside_count);
  const Floats deviation = square_root(rho) / square_root(dof) * (1 / std::sqrt(residual_scale));
  const Floats estimate = dof > 0 ? deviation : Floats{} + std::numeric_limits<float>::quiet_NaN();
  const Floats noise = at(known_noise) >= 0 ? at(known_noise) : estimate;

  // Where the significant terms end. With none, that is as if the first were just significant.
  const Floats floor = static_cast<float>(significant_power) * noise * noise;
  const auto excess = [&](Index i) WELLPOSED_INLINE_LAMBDA {
    return at(powers[i]) - floor * greater(at(count[i]), at(1.f));
  };
  Floats end{};
  for (Index i = 0; i < n; ++i) end = excess(i) > 0 ? Floats{} + static_cast<float>(i + 1) : end;

  // Most of a long spectrum is noise, so the first of these loops ends early.
  Floats last_sigma = at(sigma[0]), growth{}, amplified{}, amplifiable{};
  for (Index i = 0; i < n && any_positive(end - static_cast<float>(i)); ++i) {
    const Floats significant = excess(i) > 0 ? at(powers[i]) * at(weight[i]) : Floats{};
    last_sigma = static_cast<float>(i) < end ? at(sigma[i]) : last_sigma;
    growth += static_cast<float>(2 * i) < end ? static_cast<float>(-least_growth) * significant
                                              : significant;
  }
  for (Index i = 0; i < n; ++i) {
    const Floats f = filter_shares(filter, setting, i, at(d[i])).kept;
    const Floats part = at(powers[i]) * at(weight[i]) * f * f,
                 raised = static_cast<float>(least_amplification) * at(sigma[i]);
    amplified += raised < last_sigma ? part : Floats{};
    amplifiable += raised < at(sigma[0]) ? part : Floats{};
  }

  at(out.rho) = rho;
  at(out.rejected) = rejected;
  at(out.noise) = noise;
  at(out.solution) = solution;
  at(out.late) = late;
  at(out.per_noise) = per_noise;
  // What noise at the limit of significance would give the first term is harmless.
  at(out.amplified) = amplified - floor;
  at(out.amplifiable) = amplifiable;
  at(out.growth) =
      lesser(growth, static_cast<float>(well_conditioned_sigma) * at(sigma[0]) - last_sigma);
}

}  // namespace

FloatRow settings_of(const Spectra& spectra, Filter filter, Queue columns,
                     const double* parameters) {
  constexpr double greatest = 1e37;  // every filter factor is zero by then
  const DoubleRow centres = spectra.centres(columns);
  Index lane = 0;
  return row_of<float>(columns, [&](Index j) {
    const double centre = filter == Filter::truncated ? 1 : centres[lane++];
    return std::min(filter_setting(filter, parameters[j] / centre), greatest);
  });
}

void sum_evidence(const Spectra& spectra, Filter filter, Queue queue, const double* parameters,
                  const double* noise, SpectralEvidence* evidence) {
  for_tiles(queue, [&](Queue columns) {
    const FloatRow* powers = spectra.rounded_powers().gather(columns);
    const FloatRow settings = settings_of(spectra, filter, columns, parameters);
    const FloatRow known = row_of<float>(columns, [&](Index j) { return noise[j]; });
    EvidenceRows rows;
    spectra.with_rounded(columns, [&](const auto& values) {
      for_lanes<float>(std::ssize(columns), [&](auto at) WELLPOSED_INLINE_LAMBDA {
        sum_tile(at, spectra.size(), values, filter, powers, settings, known, rows);
      });
    });
    for (Index lane = 0; const Index j : columns) {
      evidence[j] = {.rho = rows.rho[lane] * (1.0 / residual_scale),
                     .residual_dof = rows.rejected[lane] + spectra.outside_count(j),
                     .noise = std::isnan(noise[j]) ? rows.noise[lane] : noise[j],
                     .solution = rows.solution[lane],
                     .late = rows.late[lane],
                     .per_noise = rows.per_noise[lane],
                     .amplified = rows.amplified[lane],
                     .amplifiable = rows.amplifiable[lane],
                     .violates_picard_condition = rows.growth[lane] > 0};

      ++lane;
    }
  });
}

void confirm_growth(PicardWeigher& picard, Queue queue, SpectralEvidence* evidence) {
  picard.weigh_growth(queue, [&](Index j, double log_ratio) {
    evidence[j].violates_picard_condition = log_ratio > least_log_odds_of_growth;
  });
}

}  // namespace wellposed::detail
