#include "iterative/stopping.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <string>

#include "choice/constants.hpp"
#include "choice/measured_scene.hpp"
#include "choice/whiteness.hpp"
#include "core/corner.hpp"
#include "iterative/krylov_choice.hpp"
#include "iterative/trace.hpp"

namespace wellposed::detail {
namespace {

/// A rule's criterion at the last point of the curve. It is called once for each point, in order.
using Criterion = std::function<double(std::span<const Step>)>;

/// A residual that has fallen to this fraction of the first is rounding error.
constexpr double exact_fit = 1e-12;

// A criterion has made progress if it has fallen by the first fraction. The search for its minimum
// ends after this many steps without any, or half as many again as it took to get there if more.
constexpr double least_progress = 1e-3;
constexpr Index least_patience = 10;

Index last_step(std::span<const Step> curve) { return std::ssize(curve) - 1; }

/// What CGLS with the default rule makes of the same data.
template <class T>
Report pilot_solve(const Watched<T>& watched, double noise_std) {
  IterativeOptions<T> same{.x0 = watched.start.x0, .missing = watched.options.missing};
  same.noise_std = noise_std;
  same.layout = watched.options.layout;
  return cgls(watched.start.a, watched.start.b, {}, same).reports[0];
}

/// Stops as soon as the criterion is at most zero. `failure` is the doubt if it never is.
class FirstBelowZero final : public Stopper {
 public:
  FirstBelowZero(Criterion criterion, Doubt failure, bool has_baseline)
      : criterion_(std::move(criterion)), failure_(failure), has_baseline_(has_baseline) {}

  bool is_done(std::span<const Step> curve) override { return criterion_(curve) <= 0; }

  Index conclude(std::span<const Step> curve, Report& report) override {
    const double first = curve.front().residual_norm;
    const double last = curve.back().residual_norm;
    // The criterion is never met, or is met before the first step.
    const bool never =
        report.stop == Stop::converged && last > exact_fit * first && !report.noise_estimated;
    const bool at_once = report.stop == Stop::rule && last_step(curve) == 0 && !has_baseline_;
    if (never) report.doubt = failure_;
    if (at_once) report.doubt = failure_ == Doubt::unattainable ? failure_ : Doubt::upper_edge;
    report.least_residual = never ? last : 0;
    report.greatest_residual = first;
    return last_step(curve);
  }

 private:
  Criterion criterion_;
  Doubt failure_;
  bool has_baseline_;
};

/// Chooses the step with the least criterion, and stops once it has not fallen for a good while.
class Least final : public Stopper {
 public:
  explicit Least(Criterion criterion) : criterion_(std::move(criterion)) {}

  bool is_done(std::span<const Step> curve) override {
    const Index k = last_step(curve);
    if (k == 0) return false;
    const double value = criterion_(curve);
    if (value < lowest_) {
      lowest_ = value;
      best_ = k;
    }
    if (value < (1 - least_progress) * milestone_) {
      milestone_ = value;
      milestone_step_ = k;
    }
    return k >= milestone_step_ + std::max(least_patience, milestone_step_ / 2);
  }

  Index favourite() const override { return best_; }

  Index conclude(std::span<const Step> curve, Report& report) override {
    // Data that a few steps fit exactly have no noise for a criterion to measure.
    const bool is_exact = curve.back().residual_norm <= exact_fit * curve.front().residual_norm &&
                          report.stop == Stop::converged && last_step(curve) < least_patience;
    return best_ < 0 || is_exact ? last_step(curve) : best_;
  }

 private:
  Criterion criterion_;
  double lowest_ = infinity, milestone_ = infinity;
  Index best_ = -1;
  Index milestone_step_ = 0;
};

/// Goes on until the curve has risen steeply for a chord's length, then chooses the sharpest turn.
class Corner final : public Stopper {
 public:
  bool is_done(std::span<const Step> curve) override {
    const Step& now = curve.back();
    for (Index j = last_step(curve) - 1; j > 0; --j) {
      const double rise = std::log(now.solution_norm / curve[j].solution_norm);
      if (rise < chord_length) continue;
      return rise > std::log(curve[j].residual_norm / now.residual_norm) && find_corner(curve) >= 0;
    }
    return false;
  }

  Index conclude(std::span<const Step> curve, Report& report) override {
    const Index k = find_corner(curve);
    report.doubt = k < 0 && curve.front().residual_norm > 0 ? Doubt::no_corner : Doubt::none;
    return k < 0 ? last_step(curve) : k;
  }
};

/// The default for a Krylov method: the iterate nearest to Tikhonov's solution at the default
/// rule's λ. Both are known through the projected problem, at no cost in long vectors.
template <class T>
class NearestToTikhonov final : public Stopper {
 public:
  NearestToTikhonov(const GolubKahan<T>& process, const Start<T>& start, const RuleContext& context,
                    double noise_std)
      : bidiagonal_(process.bidiagonal()),
        start_(start),
        choice_(rules::Auto{}, process, probes_for(process, start.probes), context, noise_std,
                start.differences()) {}

  bool is_done(std::span<const Step>) override { return choice_.is_due() && choice_.update(); }

  Index conclude(std::span<const Step> curve, Report& report) override {
    if (report.stop != Stop::rule) choice_.update();
    const Report chosen = choice_.rechoose_with_basis(start_);
    adopt_choice(chosen, report);

    const Vector<double> target = projected_solution(bidiagonal_, last_step(curve), chosen.lam);
    std::pair<double, Index> best(norm(target), 0);
    for (Index k = 1; k <= last_step(curve); ++k) {
      Vector<double> gap = target;
      gap.head(k) -= projected_solution(bidiagonal_, k, 0);
      best = std::min(best, {norm(gap), k});
    }
    return best.second;
  }

 private:
  const Bidiagonal& bidiagonal_;
  const Start<T>& start_;
  KrylovChoice<T> choice_;
};

/// The default for the slow methods. Their own criterion assumes white noise, and runs on too long
/// under any other. Where the data suggest that, CGLS's default says what residual to stop at.
template <class T>
class ColouredNoiseStopper final : public Stopper {
 public:
  ColouredNoiseStopper(std::unique_ptr<Stopper> white, const Watched<T>& watched, double noise_std)
      : white_(std::move(white)), watched_(watched), noise_std_(noise_std) {}

  bool is_done(std::span<const Step> curve) override { return white_->is_done(curve); }
  Index favourite() const override { return white_->favourite(); }

  Index conclude(std::span<const Step> curve, Report& report) override {
    const Index chosen = white_->conclude(curve, report);
    if (!watched_.start.differences().suggests_colour(curve[chosen].residual_norm)) {
      return chosen;
    }
    const Report pilot = pilot_solve(watched_, noise_std_);
    if (!pilot.noise_coloured || !pilot.reliable()) return chosen;
    adopt_choice(pilot, report);
    for (Index k = 1; k < chosen; ++k) {
      if (curve[k].residual_norm > pilot.residual_norm) continue;
      report.stop = Stop::rule;
      report.doubt = Doubt::none;
      return k;
    }
    return chosen;
  }

 private:
  std::unique_ptr<Stopper> white_;
  Watched<T> watched_;
  double noise_std_;
};

[[noreturn]] void reject_as_stopping_rule(std::string_view name) {
  std::string others;
  for (const Rule& rule : all_rules()) {
    const RuleTraits traits = traits_of(rule);
    if (traits.needs.filter_factors) continue;
    if (!others.empty()) others += ", ";
    others += traits.name;
  }
  reject("the ", name, " rule cannot stop an iteration; use one of ", others);
}

/// Makes the Stopper for a rule. A rule that judges the fit needs no code of its own here.
template <class T>
class Builder {
  using Result = std::unique_ptr<Stopper>;

 public:
  Builder(const Watched<T>& watched, const Rule& rule, Report& report)
      : watched_(watched),
        context_(rule_context(watched.start, watched.options, watched.iteration.nullity())),
        first_residual_(watched.iteration.norms().residual_norm),
        unit_(first_residual_ > 0 ? first_residual_ : 1),
        noise_std_(report.noise_std) {
    if (traits_of(rule).needs.noise && std::isnan(noise_std_) && std::isnan(stated_norm(rule))) {
      report.noise_std = pilot_solve(watched, unknown).noise_std;
      report.noise_estimated = true;
    }
    noise_ = noise_from(context_.data, report.noise_std, stated_norm(rule), unit_);
    if (std::isnan(report.noise_std)) report.noise_std = noise_.eta * unit_;
  }

  Result operator()(const rules::Auto&) const {
    if (const auto* process = watched_.iteration.krylov()) {
      RuleContext context = context_;
      context.scene =
          measure_scene<T>(process->matrix(), nullptr, watched_.start.initial_residual(),
                           watched_.options.layout, noise_std_)
              .judge;
      return std::make_unique<NearestToTikhonov<T>>(*process, watched_.start, context, noise_std_);
    }
    if (watched_.iteration.fits_new_directions()) {
      return std::isnan(noise_std_) ? on_fit(rules::GCV{}, price_of_direction)
                                    : on_fit(rules::UPRE{}, price_of_direction);
    }
    constexpr rules::RobustGCV mild{.gamma = mild_gamma};
    return std::make_unique<ColouredNoiseStopper<T>>(
        std::isnan(noise_std_) ? on_fit(mild) : on_fit(rules::UPRE{}), watched_, noise_std_);
  }

  Result operator()(const rules::LCurve&) const { return std::make_unique<Corner>(); }

  Result operator()(const rules::NCP& rule) const {
    Criterion distance = [rule, w = watched_,
                          whiteness = Whiteness(watched_.start.a.rows(), watched_.options.layout),
                          residual = Vector<T>()](std::span<const Step>) mutable {
      w.start.residual(w.iteration.x(), residual);
      return whiteness(rule, residual.template cast<Complex>());
    };
    if (rule.within_limits) return first_below_zero(Doubt::never_white, std::move(distance));
    return std::make_unique<Least>(std::move(distance));
  }

  template <class Other>
  Result operator()(const Other& rule) const {
    return on_fit(rule);
  }

 private:
  Result first_below_zero(Doubt failure, Criterion criterion) const {
    const bool has_baseline = context_.has_prior_or_null_space() || first_residual_ == 0;
    return std::make_unique<FirstBelowZero>(std::move(criterion), failure, has_baseline);
  }

  /// Each step adds `step_price` times the variance of one datum to ρ.
  Result on_fit(const Rule& rule, double step_price = 0) const {
    const RuleTraits traits = traits_of(rule);
    if (!traits.judges_fit) reject_as_stopping_rule(traits.name);
    std::shared_ptr<Trace<T>> trace;
    if (traits.needs.trace) trace = trace_of(watched_.iteration, watched_.start, watched_.begin);
    const bool fits_directions = watched_.iteration.fits_new_directions();
    Criterion criterion = [=, noise = noise_, unit = unit_,
                           nullity = context_.nullity](std::span<const Step> curve) {
      Fit fit{abs2(curve.back().residual_norm / unit), noise.m - nullity, nullity};
      if (trace && last_step(curve) > 0) {
        auto sums = trace->after_step();
        const auto steps = static_cast<double>(last_step(curve));
        if (fits_directions) {  // one probe can miss a small trace by far
          sums = {std::max(sums.factors, steps), std::max(sums.squares, steps)};
        }
        fit.residual_dof -= sums.factors;
        fit.squares += sums.squares;
        fit.rho *= 1 + step_price * steps / noise.m;
      }
      return criterion_on_fit(rule, fit, noise);
    };
    if (traits.goal == Goal::minimum) return std::make_unique<Least>(std::move(criterion));
    return first_below_zero(Doubt::unattainable, std::move(criterion));
  }

  const Watched<T>& watched_;
  RuleContext context_;
  double first_residual_, unit_, noise_std_;
  Noise noise_;
};

}  // namespace

template <class T>
std::unique_ptr<Stopper> make_stopper(const Rule& rule, const Watched<T>& watched, Report& report) {
  return std::visit(Builder<T>(watched, rule, report), rule);
}

#define INSTANTIATE(T) \
  template std::unique_ptr<Stopper> make_stopper(const Rule&, const Watched<T>&, Report&);
WELLPOSED_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
