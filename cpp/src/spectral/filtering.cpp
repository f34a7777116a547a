#include "spectral/filtering.hpp"

#include <algorithm>
#include <cmath>

#include "core/reductions.hpp"
#include "spectral/choice.hpp"

namespace wellposed::detail {
namespace {

/// `factors(i)` gives fᵢ and 1 − fᵢ.
template <class T, class Factors>
void scale_coefficients(const Spectrum& spectrum, const Factors& factors, T* coefficients,
                        Report& report) {
  double rho = spectrum.outside();
  for (Index i = 0; i < spectrum.size(); ++i) {
    const auto [f, g] = factors(i);
    rho += g * g * spectrum.power(i);
    coefficients[i] *= f / (spectrum.sigma(i) * spectrum.sigma_unit());
  }
  report.residual_norm = std::sqrt(rho) * spectrum.data_unit();
  report.solution_norm = norm(coefficients, spectrum.size());
  require(std::isfinite(report.solution_norm), "the solution overflows; rescale A or b");
}

}  // namespace

template <class T>
Report apply_filter(const Method& method, Index column, double noise_std, const Spectrum& spectrum,
                    DataSpace* space, T* coefficients) {
  Report report{.noise_std = noise_std};
  const auto apply = [&](const auto& factors) {
    scale_coefficients(spectrum, factors, coefficients, report);
    return report;
  };
  if (method.factors) {
    return apply([f = method.factors->data()](Index i) { return std::pair(f[i], 1 - f[i]); });
  }
  const auto& given = method.parameter.value();
  const double parameter =
      given ? (*given)[column]
            : choose(method.parameter.rule(), method.filter, spectrum, space, report);
  if (method.filter == Filter::truncated) {
    report.k = static_cast<Index>(std::min(parameter, static_cast<double>(spectrum.size())));
    return apply([k = report.k](Index i) { return i < k ? std::pair(1., 0.) : std::pair(0., 1.); });
  }
  report.lam = method.is_norm_bound ? lam_for_bound(spectrum, parameter) : parameter;
  const double mu =
      std::min(filter_power(method.filter, report.lam / spectrum.sigma_unit()), 1e300);
  return apply([&](Index i) {
    const double d = filter_power(method.filter, spectrum.sigma(i)), inverse = 1 / (d + mu);
    return std::pair(d * inverse, mu * inverse);
  });
}

#define INSTANTIATE(T) \
  template Report apply_filter(const Method&, Index, double, const Spectrum&, DataSpace*, T*);
WELLPOSED_FOR_DOUBLE_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
