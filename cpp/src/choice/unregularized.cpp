#include "choice/unregularized.hpp"

#include "choice/constants.hpp"

namespace wellposed::detail {

// The data along the weakest directions bound the noise from above.
std::array<Unregularized, tile_width> judge_by_spectrum(const Spectra& spectra, Queue columns) {
  const DoubleRow* powers = spectra.powers().gather(columns);
  DoubleRow tolerable, from_noise, amplified;  // parts of ‖x‖², in units of 1/σ_min²
  spectra.with_exact(columns, [&](const auto& values) {
    for_lanes<double>(std::ssize(columns), [&,
                                            n = spectra.size()](auto at) WELLPOSED_INLINE_LAMBDA {
      using Doubles = NumbersOf<decltype(at)>;
      Doubles solution{}, ill_conditioned{}, gain{};
      Doubles weak_power = at(powers[n]), weak_count = at(values.outside_count);
      for (Index i = 0; i < n; ++i) {
        const Doubles ratio = at(values.sigma[n - 1]) / at(values.sigma[i]), weight = ratio * ratio;
        const Doubles part = weight * at(powers[i]), per_variance = weight * at(values.count[i]);
        solution += part;
        ill_conditioned += at(values.sigma[i]) <= well_conditioned_sigma ? part : Doubles{};
        gain += per_variance;
        weak_power += weight * part;
        weak_count += weight * per_variance;
      }
      at(tolerable) = tolerable_share * solution;
      at(from_noise) = weak_power / weak_count * gain;
      at(amplified) = ill_conditioned;
    });
  });

  std::array<Unregularized, tile_width> verdicts{};
  for (Index lane = 0; lane < std::ssize(columns); ++lane) {
    using enum Unregularized;
    verdicts[lane] = spectra.is_well_conditioned(columns[lane]) ? sound
                     : !(from_noise[lane] < tolerable[lane])    ? noisy
                     : amplified[lane] < tolerable[lane]        ? sound
                                                                : unclear;
  }
  return verdicts;
}

Unregularized judge_by_default_fit(const Spectrum& s, const Vector<double>& rejected) {
  double solution = 0, discarded = 0;
  for (Index i = 0; i < s.size(); ++i) {
    const double part = abs2(s.smallest_sigma() / s.sigma(i)) * s.power(i);
    solution += part;
    discarded += abs2(rejected[i]) * part;
  }
  return discarded < tolerable_share * solution ? Unregularized::sound : Unregularized::deceptive;
}

}  // namespace wellposed::detail
