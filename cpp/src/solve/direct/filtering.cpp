#include "solve/direct/filtering.hpp"

#include <algorithm>
#include <cmath>

#include "choice/choose.hpp"
#include "core/reductions.hpp"

namespace wellposed::detail {
namespace {

/// `rho` is the squared residual within the range.
template <class T>
void record_norms(const Spectrum& spectrum, double rho, const T* coefficients, Report& report) {
  report.residual_norm = std::sqrt(rho + spectrum.outside()) * spectrum.data_unit();
  report.solution_norm = norm(coefficients, spectrum.size());
  require(std::isfinite(report.solution_norm), "the solution overflows; rescale A or b");
}

}  // namespace

double parameter_for(const FilterChoice& method, Index column, const Spectrum& spectrum,
                     DataSpace* space, Report& report) {
  if (const auto& given = method.parameter.value()) return (*given)[column];
  return choose(method.parameter.rule(), method.filter, spectrum, space, report);
}

template <class T>
Report apply_filter(const FilterChoice& method, Index column, double noise_std,
                    const Spectrum& spectrum, DataSpace* space, T* coefficients) {
  Report report{.noise_std = noise_std};
  const auto apply = [&](const auto& factor) {
    double rho = 0;
    for (Index i = 0; i < spectrum.size(); ++i) {
      rho += abs2(1 - factor(i)) * spectrum.power(i);
      coefficients[i] *= factor(i) / (spectrum.sigma(i) * spectrum.sigma_unit());
    }
    record_norms(spectrum, rho, coefficients, report);
    return report;
  };
  if (method.factors) return apply([f = method.factors->data()](Index i) { return f[i]; });

  const double parameter = parameter_for(method, column, spectrum, space, report);
  if (method.filter == Filter::truncated) {
    report.k = static_cast<Index>(std::min(parameter, static_cast<double>(spectrum.size())));
    return apply([k = report.k](Index i) { return i < k ? 1.0 : 0.0; });
  }
  report.lam = method.is_norm_bound ? lam_for_bound(spectrum, parameter) : parameter;
  const double lam = capped_lam(method.filter, report.lam / spectrum.sigma_unit());
  const auto [rho] = spectrum.sums(method.filter, lam, [&](const Spectrum::Terms& t) {
    const Pack<double> gains = t.f / (t.sigma * spectrum.sigma_unit());
    const Index count = std::min<Index>(lanes<double>, spectrum.size() - t.at);
    for (Index i = 0; i < lanes<double>; ++i) {
      if (i < count) coefficients[t.at + i] *= gains[i];
    }
    return std::array{t.g * t.g * t.power};
  });
  record_norms(spectrum, rho, coefficients, report);
  return report;
}

#define INSTANTIATE(T) \
  template Report apply_filter(const FilterChoice&, Index, double, const Spectrum&, DataSpace*, T*);
WELLPOSED_FOR_DOUBLE_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
