#include "spectral/choice.hpp"

#include <cmath>

#include "core/errors.hpp"
#include "core/rules.hpp"
#include "spectral/family.hpp"

namespace wellposed::detail {
namespace {

/// Whether the unregularized solution is free of amplified noise, as it is when A is well
/// conditioned or b is exact. The data along the weakest directions bound the noise from above.
bool needs_no_regularization(const Spectrum& s) {
  if (s.smallest_sigma() > 0.1) return true;
  double solution = 0, gain = 0, weak_power = 0, weak_count = 0;
  for (Index i = 0; i < s.size(); ++i) {
    const double weight = abs2(s.smallest_sigma() / s.sigma(i));
    solution += weight * s.power(i);
    gain += weight;
    weak_power += abs2(weight) * s.power(i);
    weak_count += abs2(weight);
  }
  const double variance = (weak_power + s.outside()) / (weak_count + s.outside_count());
  return variance * gain < solution / 4;
}

class Chooser {
 public:
  Chooser(const Family& family, Report& report)
      : family_(family), spectrum_(family.spectrum()), report_(report) {}

  double operator()(const rules::GCV&) const {
    const double best = accept(family_.minimize([&](double parameter) {
      const Fit fit = family_.fit(parameter);
      return fit.freedom > 0 ? fit.rho / abs2(fit.freedom) : infinity;
    }));
    if (const Fit fit = family_.fit(best); std::isnan(report_.noise_std) && fit.freedom > 0) {
      report_.noise_std = std::sqrt(fit.rho / fit.freedom) * spectrum_.data_unit();
      report_.noise_estimated = true;
    }
    return best;
  }

  double operator()(const rules::Discrepancy& rule) const {
    const double target = target_residual(rule, report_.noise_std, spectrum_.data_count());
    const double rho = abs2(target / spectrum_.data_unit());
    const Found found =
        family_.solve([&](double parameter) { return std::log(family_.fit(parameter).rho / rho); });
    if (found.edge == Edge::none) return found.at;
    // The closest residual to one that is too small belongs to a solution made of noise.
    const double fallback = found.edge == Edge::low ? (*this)(rules::GCV{}) : found.at;
    report_.doubt = Doubt::unattainable;
    report_.least_residual = std::sqrt(spectrum_.outside()) * spectrum_.data_unit();
    report_.greatest_residual = spectrum_.data_unit();
    return fallback;
  }

 private:
  double accept(Found found) const {
    if (found.edge == Edge::high) report_.doubt = Doubt::upper_edge;
    if (found.edge == Edge::low && !needs_no_regularization(spectrum_)) {
      report_.doubt = Doubt::lower_edge;
    }
    return found.at;
  }

  const Family& family_;
  const Spectrum& spectrum_;
  Report& report_;
};

}  // namespace

double choose(const Rule& rule, Filter filter, const Spectrum& spectrum, Report& report) {
  if (spectrum.size() == 0 || spectrum.data_unit() == 0) return 0;  // every choice gives x = prior
  const Family family(filter, spectrum);
  const double parameter = std::visit(Chooser(family, report), rule);
  return family.is_discrete() ? parameter : parameter * spectrum.sigma_unit();
}

double lam_for_bound(const Spectrum& spectrum, double bound) {
  require(bound > 0, "bound must be positive, got ", bound);
  if (spectrum.size() == 0 || spectrum.data_unit() == 0) return 0;
  const double goal =
      std::log(bound) + std::log(spectrum.sigma_unit()) - std::log(spectrum.data_unit());
  const auto slack = [&](double lam) {
    const auto [xi] = spectrum.sums(Filter::tikhonov, lam, [](const Spectrum::Terms& t) {
      return std::array{t.f * t.f * t.power / (t.sigma * t.sigma)};
    });
    return goal - std::log(xi) / 2;
  };
  const Found found = find_root(slack, {1e-8 * spectrum.smallest_sigma(), 1e75});
  return found.edge == Edge::low ? 0 : found.at * spectrum.sigma_unit();
}

}  // namespace wellposed::detail
