#include "spectral/choice.hpp"

#include <cmath>
#include <optional>

#include "core/errors.hpp"
#include "core/interrupt.hpp"
#include "spectral/filter_path.hpp"
#include "spectral/picard.hpp"
#include "spectral/whiteness.hpp"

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
    gain += weight * s.count(i);
    weak_power += abs2(weight) * s.power(i);
    weak_count += abs2(weight) * s.count(i);
  }
  const double variance = (weak_power + s.outside()) / (weak_count + s.outside_count());
  return variance * gain < solution / 4;
}

/// One rule at work on one spectrum. For each rule, `at` is its criterion and `search` finds the
/// parameter.
class Chooser {
 public:
  Chooser(const Rule& rule, Filter filter, const Spectrum& spectrum, DataSpace* space,
          Report& report)
      : path_(filter, spectrum),
        spectrum_(spectrum),
        space_(space),
        report_(report),
        noise_(noise_from(spectrum.counts().data, report.noise_std, stated_norm(rule),
                          spectrum.data_unit())) {
    if (std::holds_alternative<rules::Auto>(rule) ||
        (needs_noise(rule) && std::isnan(noise_.eta))) {
      model_.emplace(fit_picard(spectrum, noise_.eta));
      estimate(model_->noise);
    }
  }

  template <class R>
  double at(const R& rule, double parameter) {
    return criterion(rule, path_.fit(parameter), noise_);
  }

  double at(const rules::Auto&, double parameter) {
    return path_.distance(parameter, model_->rejected);
  }
  double at(const rules::LCurve&, double parameter) { return path_.bend(parameter); }
  double at(const rules::QuasiOptimality&, double parameter) {
    return path_.sensitivity(parameter);
  }

  double at(const rules::GfrererRaus& rule, double parameter) {
    return criterion(rules::Discrepancy{}, {2 / rule.gamma * path_.cubic_residual(parameter), 0, 0},
                     noise_);
  }

  double at(const rules::LOOCV&, double parameter) {
    if (path_.fit(parameter).freedom == 0) return infinity;
    const Vector<double> rejected = path_.rejected(parameter);
    const auto freedom = space("loocv").freedom(rejected).array();
    const auto errors = (space_->residual(rejected) * (1 / spectrum_.data_unit())).array().abs2();
    return (freedom > 0).select(errors / freedom.square(), 0).sum();
  }

  double at(const rules::NCP& rule, double parameter) {
    if (path_.fit(parameter).freedom == 0) return infinity;
    const Vector<Complex>& residual = space("ncp").residual(path_.rejected(parameter));
    if (!whiteness_) whiteness_.emplace(residual.size(), space_->layout());
    return (*whiteness_)(rule, residual);
  }

  template <class R>
  double search(const R& rule) {
    if constexpr (requires { criterion(rule, Fit{}, noise_); }) {
      return judge(path_.minimize_on_fit(
          [&, noise = noise_](const Fit& fit) { return criterion(rule, fit, noise); }));
    } else {
      return judge(path_.minimize([&](double parameter) { return at(rule, parameter); }));
    }
  }

  double search(const rules::Auto&) {
    if (model_->signal_count < 0.5 && !has_baseline()) report_.doubt = Doubt::upper_edge;
    return path_.nearest(model_->rejected);
  }

  double search(const rules::Discrepancy& rule) { return meet(rule, true); }
  double search(const rules::GfrererRaus& rule) { return meet(rule, true); }
  double search(const rules::CompensatedDiscrepancy& rule) { return meet(rule, false); }

  double search(const rules::LCurve&) {
    const double corner = path_.corner();
    return corner >= 0 ? corner : give_up(Doubt::no_corner);
  }

  double search(const rules::NCP& rule) {
    if (!rule.within_limits) return search<rules::NCP>(rule);
    const Found found = path_.solve([&](double parameter) { return at(rule, parameter); }, false);
    return found.edge == Edge::low ? give_up(Doubt::never_white) : judge(found);
  }

  /// What every rule does once it has chosen.
  double conclude(double parameter) {
    if (const Fit fit = path_.fit(parameter); fit.freedom > 0)
      estimate(std::sqrt(fit.rho / fit.freedom));
    if (report_.reliable() && violates_picard_condition(spectrum_, noise_.eta)) {
      report_.doubt = Doubt::no_solution;
    }
    return path_.is_discrete() ? parameter : parameter * spectrum_.sigma_unit();
  }

 private:
  DataSpace& space(const char* rule) const {
    require(space_ != nullptr, "the ", rule,
            " rule needs a factorization, which this method does not have");
    check_interrupt();
    return *space_;
  }

  /// Adopts an estimate of η, unless it is known already.
  void estimate(double eta) {
    if (std::isnan(noise_.eta)) {
      noise_ = noise_from(noise_.m, eta, unknown, 1);
      report_.noise_estimated = true;
    }
    if (std::isnan(report_.noise_std)) report_.noise_std = noise_.eta * spectrum_.data_unit();
  }

  /// With a prior or a null space to explain the data, having nothing to add is no failure.
  bool has_baseline() const {
    return spectrum_.counts().has_prior || spectrum_.counts().nullity > 0;
  }

  double judge(Found found) {
    if (found.edge == Edge::high && !has_baseline()) {
      // A flat spectrum makes any data look like noise.
      const bool is_flat = spectrum_.smallest_sigma() > 0.1 && spectrum_.outside_count() == 0;
      return give_up(is_flat ? Doubt::none : Doubt::upper_edge);
    }
    if (found.edge == Edge::low && !needs_no_regularization(spectrum_))
      return give_up(Doubt::lower_edge);
    return found.at;
  }

  template <class R>
  double meet(const R& rule, bool monotone) {
    const Found found =
        path_.solve([&](double parameter) { return at(rule, parameter); }, monotone);
    if (found.edge == Edge::none) return found.at;
    // Exact data may leave nothing to aim for, and then an estimated level is no one's mistake.
    if (report_.noise_estimated || (noise_.delta == 0 && spectrum_.outside() < 1e-26))
      return judge(found);
    if (found.edge == Edge::high && spectrum_.counts().nullity > 0) return found.at;
    report_.least_residual = std::sqrt(spectrum_.outside()) * spectrum_.data_unit();
    report_.greatest_residual = spectrum_.data_unit();
    const double fallback = give_up(Doubt::unattainable);
    return found.edge == Edge::high ? found.at : fallback;
  }

  /// A rule that fails would give a solution made of noise, so the default rule stands in.
  double give_up(Doubt doubt) {
    report_.doubt = doubt;
    return path_.nearest(fit_picard(spectrum_, unknown).rejected);
  }

  FilterPath path_;
  const Spectrum& spectrum_;
  DataSpace* space_;
  Report& report_;
  Noise noise_;
  std::optional<PicardFit> model_;
  std::optional<Whiteness> whiteness_;
};

}  // namespace

double choose(const Rule& rule, Filter filter, const Spectrum& spectrum, DataSpace* space,
              Report& report) {
  if (spectrum.size() == 0 || spectrum.data_unit() == 0) {  // every choice gives the same x
    if (std::isnan(report.noise_std)) {
      report.noise_std = spectrum.data_unit() / std::sqrt(std::max(spectrum.outside_count(), 1.0));
      report.noise_estimated = true;
    }
    return 0;
  }
  Chooser chooser(rule, filter, spectrum, space, report);
  return chooser.conclude(std::visit([&](const auto& r) { return chooser.search(r); }, rule));
}

void trace_criterion(const Rule& rule, Filter filter, const Spectrum& spectrum, DataSpace* space,
                     double noise_std, std::span<double> parameters) {
  require(spectrum.size() > 0 && spectrum.data_unit() > 0,
          "there is no parameter to choose: A or b is zero");
  Report report{.noise_std = noise_std};
  Chooser chooser(rule, filter, spectrum, space, report);
  for (double& value : parameters) {
    const double parameter = filter == Filter::truncated
                                 ? std::min(value, static_cast<double>(spectrum.size()))
                                 : value / spectrum.sigma_unit();
    value = std::visit([&](const auto& r) { return chooser.at(r, parameter); }, rule);
  }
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
