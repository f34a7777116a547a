#include "proximal/tuning.hpp"

#include <algorithm>
#include <cmath>

#include "choice/constants.hpp"
#include "choice/review.hpp"
#include "core/reductions.hpp"
#include "iterative/probes.hpp"
#include "proximal/risk.hpp"
#include "proximal/robust_fit.hpp"
#include "proximal/walk.hpp"

namespace wellposed::detail {
namespace {

/// The λ that predicts best is seldom far from this multiple of the noise in an entry of Aᴴb, over
/// ‖K‖.
constexpr double first_lam_factor = 3;

/// The λ that predicts the data best is too strong for x, since A hides what it smooths away. The
/// default takes this share of it, or more for an A that hides little. It was set on the
/// development cases of bench/edges.py.
constexpr double least_share_of_predictive = 0.5;

/// One level cannot describe coloured noise where A is weak at many frequencies, as motion blur is,
/// and the criterion then errs on the weak side. So λ is at least this share of the first one.
constexpr double least_under_colour = 0.7;

/// A hides much if its mean gain is below this share of its greatest. The identity has 1.
constexpr double uneven_gain = 0.5;

/// The noise level to start from if the pilot cannot tell, for data with a mean square of 1.
constexpr double guessed_noise = 0.03;

/// Cleaning the data of outliers ends once the pilot's noise level falls by less than this share.
/// If x can fit most of the data, further rounds would shrink η until the fit gave up good data
/// too.
constexpr double least_fall = 0.1;

/// Of ‖A‖/‖L‖. Below it, the normal equations of a step lose the penalty to rounding, and the
/// iteration stalls far from the optimum.
constexpr double least_robust_lam = 1e-5;

// With few data the criterion is jagged, so it gets more probes and a longer look past its minimum.
constexpr double few_data = 2000;
constexpr Index probes_for_few = 3;
constexpr int patience_for_few = 3;

/// A probe that skips the gaps, and so is the same as if their rows had been deleted.
template <class T>
Vector<T> signs_for_present(Index size, const Weighting* weighting) {
  const Vector<T> drawn = probe_vector<T>(size, 0);
  Vector<T> signs(size);
  for (Index i = 0, next = 0; i < size; ++i) signs[i] = is_gap(weighting, i) ? T(0) : drawn[next++];
  return signs;
}

/// Chooses λ by a rule, and makes the final solve.
template <class T>
class Tuner {
 public:
  Tuner(const ProximalProblem<T>& problem, Objective<T>& objective, Index column, Pilot<T> pilot)
      : problem_(problem),
        objective_(objective),
        pilot_(std::move(pilot)),
        misfit_(misfit_traits(problem.options.misfit)),
        given_noise_(problem.options.noise_std[column]),
        unit_(objective.data_unit() * objective.weight_unit()),
        rough_(problem, objective),
        settling_(problem, objective),
        robust_(objective, settling_, problem.options.missing),
        gauge_(objective.data(), misfit_.is_for_counts, problem.options.missing) {}

  Report solve_at(double lam) {
    Report report{.noise_std = given_noise_};
    if (misfit_.is_robust) settle_noise(guessed_noise, [&](double) { return lam; });
    finish(lam, report);
    return report;
  }

  Report solve_by(const Rule& rule) {
    if (norm(objective_.data().b) == 0) return solve_at(0);
    Report pilot = ask_pilot(objective_.data().b, misfit_.is_robust ? unknown : given_noise_);
    if (misfit_.is_robust) {
      if (problem_.penalty) {
        settle_noise(likely_noise(pilot), [&](double eta) { return first_lam(eta); });
        // The outliers have spoilt that pilot, so the next one gets data without them.
        pilot = ask_pilot(robust_.cleaned_data(false), given_noise_);
      } else {
        pilot = settle_with_pilot(pilot);
      }
      gauge_.leave_out_beyond(objective_.fitted(), robust_.outlier_limit());
    }
    pilot_ = nullptr;
    if (expects_strays() && pilot.doubt == Doubt::outlier) pilot.doubt = Doubt::none;
    // Cleaning leaves spikes in smoothed noise, so the pilot may have reported those instead.
    if (misfit_.is_robust && pilot.reliable() && pilot.fits_smoothed_noise)
      pilot.doubt = Doubt::hidden_noise;

    Report report;
    if (!problem_.penalty && std::holds_alternative<rules::Auto>(rule)) {
      adopt_choice(pilot, report);
      if (misfit_.is_robust) robust_.fit({robust_.noise(), quadratic_lam(pilot)});
      finish(misfit_.is_robust ? robust_.lam() : quadratic_lam(pilot), report);
    } else {
      finish(search(rule, pilot, report), report);
      if (std::holds_alternative<rules::Auto>(rule) && report.reliable()) take_to_review(report);
    }
    return report;
  }

 private:
  /// Whether some data may well lie far from the rest: outliers, or bright counts.
  bool expects_strays() const { return misfit_.is_robust || misfit_.is_for_counts; }

  Report ask_pilot(const Vector<T>& scaled, double noise_std) const {
    Vector<T> b = scaled;
    if (objective_.data().background.size() > 0) b -= objective_.data().background;
    return pilot_(b * narrow<T>(objective_.data_unit()), noise_std);
  }

  using Round = typename RobustFit<T>::Round;

  /// For a robust misfit whose λ follows from η. That starts from `guess` unless it is given.
  void settle_noise(double guess, FunctionRef<double(double)> lam_for) {
    const auto at = [&](double eta) { return Round{eta, lam_for(eta)}; };
    if (std::isnan(given_noise_)) return robust_.settle(at(guess), at);
    robust_.fit(at(given_noise_ / unit_));
  }

  /// For a robust misfit with a quadratic penalty, whose λ is the pilot's. Each round fits, cleans
  /// the data of what lies far from that fit, and asks the pilot again.
  ///
  /// The pilot that it starts from has taken the outliers for noise, so its λ is too strong. That
  /// is the safe side, since a weak λ would fit them and so hide them.
  ///
  /// "Far" is measured by the median residual, since outliers inflate the pilot's noise level. But
  /// the residual shrinks as x fits more of the noise. So it is divided by the share of the data
  /// that the pilot leaves unfitted, though not beyond the pilot's level.
  Report settle_with_pilot(Report pilot) {
    // A given η puts Huber's corner beyond the scale of the residual. The pull of the outliers is
    // then noise too, beside that which was given.
    const bool is_given = !std::isnan(given_noise_);
    if (!problem_.k) robust_.spare_peaks(problem_.system.norms[data_part]);
    double last_level = 0;  // zero at first, and where the pilot cannot tell
    robust_.settle({likely_noise(pilot), quadratic_lam(pilot)}, [&](double by_median) {
      if (shows_noise(pilot, gauge_.count())) {
        const double unfitted = 1 - pilot.fitted_count / gauge_.count();
        robust_.judge_by(std::max(by_median, std::min(likely_noise(pilot), by_median / unfitted)));
      }
      const Report answer = ask_pilot(robust_.cleaned_data(is_given), unknown);
      const double level = shows_noise(answer, gauge_.count()) ? likely_noise(answer) : 0;
      const bool is_last = last_level > 0 && level > (1 - least_fall) * last_level;
      // An answer that finds about as much noise, and yet wants a stronger λ, has gone astray.
      if (!is_last || answer.lam < pilot.lam) pilot = answer;
      last_level = level;
      // Under colour, λ suits white noise of that level, and would overpower a lower corner.
      const double eta = std::max(by_median, pilot.noise_coloured ? likely_noise(pilot) : 0);
      return Round{eta, quadratic_lam(pilot), is_last};
    });
    if (!is_given) return pilot;
    robust_.set_noise(given_noise_ / unit_);
    Report told = ask_pilot(robust_.cleaned_data(true), given_noise_);
    told.lam = std::max(told.lam, pilot.lam);
    return told;
  }

  double likely_noise(const Report& pilot) const {
    if (!shows_noise(pilot, gauge_.count())) return guessed_noise;
    return std::max((pilot.noise_coloured ? pilot.equivalent_noise : pilot.noise_std) / unit_,
                    least_noise);
  }

  /// The curvature of the misfit beside that of squares, as the gauge scales it.
  double relative_curvature() const { return misfit_.is_for_counts ? 1 / gauge_.mean_count() : 1; }

  double quadratic_lam(const Report& pilot) const {
    const ByPart<double>& units = problem_.system.units;
    const ByPart<double>& norms = problem_.system.norms;
    const double lam =
        pilot.lam / objective_.weight_unit() / units[data_part] * units[penalty_part];
    const double least =
        misfit_.is_robust ? least_robust_lam * norms[data_part] / norms[penalty_part] : 0;
    return std::max(lam, least) * std::sqrt(relative_curvature());
  }

  /// The root mean square of the norms of A's columns.
  double mean_gain() {
    if (mean_gain_) return *mean_gain_;
    const NormalSystem<T>& system = problem_.system;
    Vector<T> back(system.unknowns);
    system.multiply(data_part, true,
                    signs_for_present<T>(system.rows(data_part), problem_.weighting.get()).data(),
                    back.data());
    const double gain = norm(back) / std::sqrt(static_cast<double>(back.size()));
    mean_gain_ = gain > 0 ? gain : 1;
    return *mean_gain_;
  }

  double first_lam(double eta) {
    return first_lam_factor * eta * relative_curvature() * mean_gain() /
           problem_.system.norms[penalty_part];
  }

  double search(const Rule& rule, const Report& pilot, Report& report) {
    const RiskCriterion criterion(rule, pilot, gauge_.count(), unit_, misfit_.is_for_counts);
    const double eta = likely_noise(pilot);
    const bool has_few = gauge_.count() < few_data;
    std::vector<const Observations<T>*> probes;
    for (Index i = 0; criterion.needs_trace() && i < (has_few ? probes_for_few : 1); ++i) {
      probes.push_back(&objective_.add_probe(gauge_.perturbed(i, eta, problem_.weighting.get())));
    }

    struct Trial {
      double value = infinity, rho = 0, trace = 0;
      bool looks_coloured = false;
    } best, last;
    const auto judge = [&](double lam) {
      if (!rough_.solve(lam)) return criterion.seeks_zero() ? last.value : infinity;
      const Vector<T> y = objective_.fitted();
      last = {.rho = gauge_.squared_residual(y)};
      last.looks_coloured = looks_coloured(objective_.data().residual(y));
      for (std::size_t i = 0; i < probes.size(); ++i) {
        last.trace += gauge_.trace(*probes[i], y, objective_.fitted(i + 1)) /
                      static_cast<double>(probes.size());
      }
      last.value = criterion(last.rho, last.trace);
      if (last.value <= best.value) best = last;
      return last.value;
    };
    const auto may_go_on = [&] { return rough_.may_go_on(); };
    const double start = problem_.penalty ? first_lam(eta) : quadratic_lam(pilot);
    const Found found =
        criterion.seeks_zero()
            ? walk_to_zero(judge, start)
            : walk_to_minimum(judge, start, has_few ? patience_for_few : 1, may_go_on);
    objective_.drop_probes();

    if (criterion.seeks_zero() && found.edge != Edge::none) {
      const double reached = unit_ * std::sqrt(last.rho);
      report.doubt = Doubt::unattainable;
      report.least_residual = found.edge == Edge::low ? reached : 0;
      report.greatest_residual =
          found.edge == Edge::low ? unit_ * norm(objective_.data().b) : reached;
    }
    criterion.conclude(best.rho, best.trace, report);
    if (!std::holds_alternative<rules::Auto>(rule) || found.edge == Edge::high) return found.at;
    const double evenness = mean_gain() / problem_.system.norms[data_part];
    const double lam = found.at * clipped(std::sqrt(evenness), least_share_of_predictive, 1.0);
    // A short residual often looks coloured by chance, which is worth heeding only if A hides much.
    const bool is_heeded = gauge_.count() >= fewest_for_misfit || evenness < uneven_gain;
    // The pilot tells of colour only if that has changed its own λ.
    const bool is_coloured = pilot.noise_coloured || (best.looks_coloured && is_heeded);
    if (!is_coloured || !shows_noise(pilot, gauge_.count())) return lam;
    return std::max(lam, least_under_colour * first_lam(pilot.noise_std / unit_));
  }

  DifferenceStatistics differences_in(const Vector<T>& residual) const {
    return DifferenceStatistics(residual, problem_.weighting.get())
        .relative_to(norm(objective_.data().b));
  }

  /// A penalty that shrinks x leaves the residual a mean, which is no colour.
  bool looks_coloured(const Vector<T>& residual) const {
    const double scatter = abs2(norm(residual)) - abs2(std::abs(residual.sum())) / gauge_.count();
    return differences_in(residual).suggests_colour(std::sqrt(std::max(scatter, 0.0)));
  }

  /// The pilot takes an edge or a spike for an outlier, so our own residual has to decide.
  void take_to_review(Report& report) const {
    const ProximalOptions<T>& options = problem_.options;
    const bool fits_nothing = report.solution_norm == 0 || report.fitted_count < least_signal_count;
    Evidence evidence{.finds_no_signal = fits_nothing && !problem_.k && options.prior.size() == 0,
                      .sampling = {options.layout, problem_.weighting.get()}};
    if (expects_strays()) {
      review(evidence, report);
      return;
    }
    const Vector<T> residual = objective_.data().residual(objective_.fitted());
    evidence.differences = differences_in(residual);
    evidence.residual_norm = norm(residual);
    review(evidence, [&]() -> const Vector<T>& { return residual; }, report);
  }

  void finish(double lam, Report& report) {
    const auto [stop, steps] = objective_.solve(lam, problem_.tolerance, problem_.max_iter, true);
    report.lam = lam * objective_.lam_unit();
    report.k = steps;
    report.stop = stop;
    if (stop == Stop::max_iter || rough_.is_over_budget() || settling_.is_over_budget()) {
      report.doubt = Doubt::unfinished;
    }
    if (misfit_.is_robust && std::isnan(given_noise_) && !report.noise_coloured) {
      report.noise_std = robust_.noise() * unit_;
      report.noise_estimated = true;
    }
    if (const auto place = misfit_.is_robust ? robust_.overwhelming_outlier() : std::nullopt) {
      report.doubt = Doubt::outlier;
      report.outlier = *place;
    }
    objective_.measure_norms(report);
  }

  const ProximalProblem<T>& problem_;
  Objective<T>& objective_;
  Pilot<T> pilot_;
  MisfitTraits misfit_;
  double given_noise_, unit_;
  RoughSolves<T> rough_, settling_;  // for λ and for a robust misfit's η, each with its own budget
  RobustFit<T> robust_;
  FitGauge<T> gauge_;
  std::optional<double> mean_gain_;
};

}  // namespace

template <class T>
Report tune_and_solve(const ProximalProblem<T>& problem, Objective<T>& objective,
                      const Parameter& lam, Index column, Pilot<T> pilot) {
  Tuner<T> tuner(problem, objective, column, std::move(pilot));
  if (!lam.value()) return tuner.solve_by(lam.rule());
  Report report = tuner.solve_at((*lam.value())[column] / objective.lam_unit());
  report.lam = (*lam.value())[column];
  return report;
}

#define INSTANTIATE(T)                                                                       \
  template Report tune_and_solve(const ProximalProblem<T>&, Objective<T>&, const Parameter&, \
                                 Index, Pilot<T>);
WELLPOSED_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
