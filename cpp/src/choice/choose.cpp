#include "choice/choose.hpp"

#include <cmath>

#include "choice/overfit.hpp"
#include "choice/review.hpp"
#include "choice/rules/all.hpp"
#include "choice/spectral_evidence.hpp"

namespace wellposed::detail {
namespace {

template <class R>
double criterion_at(const R& rule, RuleSearch& search, double parameter) {
  if constexpr (JudgesFit<R>) {
    return Definition<R>::criterion(rule, search.path().fit(parameter), search.noise());
  } else {
    return Definition<R>::criterion(rule, search, parameter);
  }
}

template <class R>
concept MinimizesOnFit = JudgesFit<R> && Definition<R>::traits.goal == Goal::minimum;

/// The closer look at one column.
template <class R>
double find_parameter(const R& rule, RuleSearch& search) {
  constexpr Goal goal = Definition<R>::traits.goal;
  const auto curve = [&](double parameter) { return criterion_at(rule, search, parameter); };
  if constexpr (requires { Definition<R>::choose(rule, search); }) {
    return Definition<R>::choose(rule, search);
  } else if constexpr (goal != Goal::minimum) {
    return search.accept_zero(search.path().solve(curve, goal));
  } else {
    return search.accept_optimum(search.path().minimize(curve));
  }
}

}  // namespace

template <class Wanted>
Queue Chooser::queue_of(const Wanted& wanted) {
  queue_.clear();
  for (const Index j : live_) {
    if (wanted(j)) queue_.push_back(j);
  }
  return queue_;
}

void Chooser::reserve() {
  if (spectra_.size() == 0) return;
  spectra_.select(0);
  spectra_.tables().rounded();
  fit_.reserve();
  lanes_.reserve();
  bin_work_.reserve(2 * spectra_.size());
  path_work_.truncations.reserve(spectra_.size() + 1);
  path_work_.curve.reserve(spectra_.size() + 1);
  for (auto* each : {&live_, &queue_}) each->reserve(1);
  for (auto* each : {&noise_, &white_noise_}) each->reserve(1);
  found_.reserve(1);
  for (auto* each : {&evidence_, &second_evidence_}) each->reserve(1);
}

void Chooser::choose(const Rule& rule, Filter filter, DataSpace* space, Report* reports,
                     double* parameters) {
  const Call call{rule, filter, space, reports, parameters};
  begin(call);
  if (live_.empty()) return;
  learn_noise(call);
  if (call.is_default()) {
    fit_.find_nearest(live_, filter, parameters);
  } else {
    search(call);
  }
  gather_evidence(call);
  allow_for_outliers(call, review_all(call));
  conclude(call);
}

/// Finds the columns that have anything to choose, and the noise that the caller has given.
void Chooser::begin(const Call& call) {
  const RuleTraits traits = traits_of(call.rule);
  require(call.space != nullptr || !traits.needs.residual, "the ", traits.name,
          " rule needs a factorization, which this method does not have");
  const double stated = stated_norm(call.rule) / std::sqrt(spectra_.context().data);
  fit_.forget();
  live_.clear();
  live_.reserve(spectra_.columns());
  noise_.resize(spectra_.columns());
  for (const Index j : spectra_.all()) {
    Report& report = call.reports[j];
    const double unit = spectra_.data_unit(j);
    if (spectra_.size() > 0 && unit > 0) {
      if (std::isnan(report.noise_std)) report.noise_std = stated;
      noise_[j] = report.noise_std / unit;
      live_.push_back(j);
      continue;
    }
    call.parameters[j] = 0;  // every choice gives the same x
    report.noise_estimated = std::isnan(report.noise_std);
    if (report.noise_estimated)
      report.noise_std = unit / std::sqrt(std::max(spectra_.outside_count(j), 1.0));
  }
}

/// Makes the default rule's fit, for that rule itself and for one that lacks the noise level.
void Chooser::learn_noise(const Call& call) {
  white_noise_ = noise_;
  if (!call.is_default() && !traits_of(call.rule).needs.noise) return;
  const Queue queue =
      call.is_default() ? live_ : queue_of([&](Index j) { return std::isnan(noise_[j]); });
  fit_.fit(queue, noise_.data(), call.space);
  for (const Index j : queue) {
    Report& report = call.reports[j];
    report.noise_coloured = fit_[j].is_coloured;
    white_noise_[j] = fit_[j].equivalent_noise;
    if (!std::isnan(noise_[j])) continue;
    noise_[j] = fit_[j].noise;
    report.noise_std = noise_[j] * spectra_.data_unit(j);
    report.noise_estimated = true;
  }
}

RuleSearch Chooser::search_of_column(const Call& call, Index column) {
  return {call.rule,  {call.filter, spectra_.select(column), path_work_},
          column,     fit_,
          call.space, call.reports[column]};
}

/// For any rule but the default.
void Chooser::search(const Call& call) {
  const auto search_by = [&]<class R>(const R& rule) {
    if constexpr (MinimizesOnFit<R>) {
      const auto criterion = [rule](const Fit& fit, const Noise& noise) WELLPOSED_INLINE_LAMBDA {
        return Definition<R>::criterion(rule, fit, noise);
      };
      minimize_on_fit(
          call,
          LaneCriterionOf<decltype(criterion), Definition<R>::traits.is_proportional>(criterion));
    } else {
      for (const Index j : live_) {
        RuleSearch closer = search_of_column(call, j);
        call.parameters[j] = find_parameter(rule, closer);
      }
    }
  };
  std::visit(search_by, call.rule);
}

void Chooser::minimize_on_fit(const Call& call, const LaneCriterion& criterion) {
  const auto curve_of = [&](const RuleSearch& closer) {
    return
        [&](double parameter) { return criterion(closer.path().fit(parameter), closer.noise()); };
  };
  found_.assign(spectra_.columns(), {unknown});
  if (call.filter == Filter::tikhonov) lanes_.run(criterion, live_, noise_.data(), found_.data());
  for (const Index j : live_) {
    if (std::isnan(found_[j].at)) {
      const RuleSearch closer = search_of_column(call, j);
      found_[j] = closer.path().minimize(curve_of(closer), found_[j].edge);
    }
    call.parameters[j] = found_[j].at;
  }
  const auto is_at_low_edge = [&](Index j) { return found_[j].edge == Edge::low; };
  for_tiles(cheaper_of(queue_of(is_at_low_edge), live_), [&](Queue columns) {
    const auto verdicts = judge_by_spectrum(spectra_, columns);
    for (Index lane = 0; const Index j : columns) {
      if (verdicts[lane++] == Unregularized::sound && is_at_low_edge(j))
        found_[j].edge = Edge::none;
    }
  });

  // Any other optimum at an edge is checked against the default rule's fit.
  const auto is_at_edge = [&](Index j) { return found_[j].edge != Edge::none; };
  fit_.fit(queue_of([&](Index j) { return is_at_edge(j) && !fit_.has(j); }), nullptr, call.space);
  for (const Index j : queue_of(is_at_edge)) {
    RuleSearch closer = search_of_column(call, j);
    call.parameters[j] = closer.accept_minimum(found_[j], curve_of(closer));
  }
}

void Chooser::gather_evidence(const Call& call) {
  evidence_.resize(spectra_.columns());
  SpectralEvidence* evidence = evidence_.data();
  sum_evidence(spectra_, call.filter, live_, call.parameters, white_noise_.data(), evidence);
  // This comes first, since the test for growth reuses the likelihoods of its fits.
  if (!call.is_default()) weigh_against_default(call);
  const auto grows = [&](Index j) { return evidence[j].violates_picard_condition; };
  confirm_growth(fit_.picard(), queue_of(grows), evidence);
  if (!call.is_default()) return;

  for (const Index j : live_) evidence[j].has_uncertain_detail = fit_[j].has_uncertain_detail;

  look_for_smoothed_noise(call);

  const auto has_few_residual_dof = [&](Index j) {
    return evidence[j].residual_dof < ample_residual_dof && call.reports[j].noise_estimated &&
           !fit_[j].is_coloured && !spectra_.is_well_conditioned(j);
  };
  find_chance_of_overfit(spectra_, fit_.picard(), call.filter, queue_of(has_few_residual_dof),
                         call.parameters, evidence);
}

void Chooser::look_for_smoothed_noise(const Call& call) {
  const RuleContext& context = spectra_.context();
  const bool is_picture =
      context.scene || (call.space && call.space->sampling(live_.front()).layout.size() > 1);
  if (is_picture || !context.may_be_coloured || context.data < fewest_data_for_regrowth) return;
  const auto fitted = [&](Index j) {
    return context.data - context.nullity - evidence_[j].residual_dof;
  };
  const Queue suspects = queue_of([&](Index j) {
    return fitted(j) >= fewest_for_regrowth && call.reports[j].noise_estimated &&
           !spectra_.is_well_conditioned(j);
  });
  find_regrowth(spectra_, call.filter, suspects, call.parameters, evidence_.data());
  const Queue regrowing = queue_of([&](Index j) {
    return evidence_[j].regrows_slightly && !fit_[j].keeps_detail &&
           fitted(j) >= least_share_for_colour * context.data;
  });
  find_chance_of_fitted_colour(spectra_, fit_.colour(), call.filter, regrowing, call.parameters,
                               bin_work_, evidence_.data());
}

/// A classical rule that fits most of the data sees too little noise in its residual, so noise
/// looks significant to it. Then the default rule's noise level says which terms are.
void Chooser::weigh_against_default(const Call& call) {
  const double least_dof =
      std::max(ample_residual_dof, least_unfitted_share * spectra_.context().data);
  const auto understates_noise = [&](Index j) {
    return evidence_[j].amplifiable > greatest_amplified_share * evidence_[j].solution &&
           evidence_[j].residual_dof < least_dof && std::isnan(white_noise_[j]) &&
           call.reports[j].reliable() && !spectra_.is_well_conditioned(j);
  };
  fit_.fit(queue_of([&](Index j) { return understates_noise(j) && !fit_.has(j); }), nullptr,
           call.space);
  const Queue understating = queue_of(understates_noise);
  if (understating.empty()) return;
  for (const Index j : understating) noise_[j] = fit_[j].equivalent_noise;
  second_evidence_.resize(spectra_.columns());
  sum_evidence(spectra_, call.filter, understating, call.parameters, noise_.data(),
               second_evidence_.data());
  for (const Index j : understating) evidence_[j].amplified = second_evidence_[j].amplified;
}

/// Returns the columns whose outlier is stronger than their noise, with its level in `noise_`.
Queue Chooser::review_all(const Call& call) {
  const RuleContext& context = spectra_.context();
  Index column = 0;
  const auto residual = [&]() -> const auto& {
    return call.space->residual(column, fit_.rejected(column, negligible_factor));
  };
  const auto complement = [&]() -> const auto& {
    return call.space->leverage_complement(fit_.rejected(column, negligible_factor));
  };
  Evidence evidence{.is_default = call.is_default(), .differences = context.differences};
  if (call.is_default() && call.space) {
    evidence.residual = residual;
    evidence.leverage_complement = complement;
  }

  queue_.clear();
  for (const Index j : live_) {
    column = j;
    evidence.spectrum = &evidence_[j];
    evidence.is_well_conditioned = spectra_.is_well_conditioned(j);
    if (call.is_default()) {
      evidence.finds_no_signal =
          fit_[j].signal_count < least_signal_count && !context.has_prior_or_null_space();
      evidence.data_norm = spectra_.data_unit(j);
      evidence.residual_norm = std::sqrt(evidence_[j].rho) * evidence.data_norm;
      if (call.space) {
        evidence.sampling = call.space->sampling(j);
        evidence.differences = call.space->differences(j);
      }
    }
    const std::optional<Outlier> outlier = review(evidence, call.reports[j]);
    if (!outlier) continue;
    // An outlier's coefficients do not fall along the spectrum, so to the filter it is more noise.
    const double fitted = std::max(fit_[j].signal_count + context.nullity, 1.0);
    noise_[j] = outlier->size * evidence.differences.length() / evidence.data_norm *
                std::sqrt(outlier_margin * outlier->leverage / fitted);
    if (noise_[j] > white_noise_[j]) queue_.push_back(j);
  }
  return queue_;
}

/// Chooses again, for that level.
void Chooser::allow_for_outliers(const Call& call, Queue spoilt) {
  fit_.aim_for(spoilt, noise_.data());
  fit_.find_nearest(spoilt, call.filter, call.parameters);
  sum_evidence(spectra_, call.filter, spoilt, call.parameters, white_noise_.data(),
               evidence_.data());
}

/// Completes the reports, and brings the parameters to the caller's units.
void Chooser::conclude(const Call& call) {
  for (const Index j : live_) {
    Report& report = call.reports[j];
    report.fitted_count = spectra_.context().data - evidence_[j].residual_dof;
    report.equivalent_noise = evidence_[j].noise * spectra_.data_unit(j);
    if (std::isnan(report.noise_std) && !std::isnan(report.equivalent_noise)) {
      report.noise_std = report.equivalent_noise;
      report.noise_estimated = true;
    }
    if (call.filter != Filter::truncated) call.parameters[j] *= spectra_.sigma_unit(j);
  }
}

void Chooser::trace(const Rule& rule, Filter filter, DataSpace* space, double noise_std,
                    std::span<double> parameters) {
  Report report{.noise_std = noise_std};
  double unused = 0;
  const Call call{rule, filter, space, &report, &unused};
  begin(call);
  require(!live_.empty(), "there is no parameter to choose: A or b is zero");
  learn_noise(call);
  RuleSearch search(rule, {filter, spectra_.select(0), path_work_}, 0, fit_, space, report);
  for (double& value : parameters) {
    const double parameter = filter == Filter::truncated
                                 ? std::min(value, static_cast<double>(spectra_.size()))
                                 : value / spectra_.sigma_unit(0);
    value = std::visit(
        [&](const auto& options) { return criterion_at(options, search, parameter); }, rule);
  }
}

Report choose_lam(const Rule& rule, const SingularValues& values, const RuleContext& context,
                  const double* beta, double outside_norm, double noise_std) {
  Spectra spectra(values, context);
  spectra.set_data(beta, 1, {&outside_norm, 1});
  Report report{.noise_std = noise_std};
  Chooser(spectra).choose(rule, Filter::tikhonov, nullptr, &report, &report.lam);
  return report;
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
  // At the one end every filter factor is 1 to rounding error, and at the other λ⁴ still fits.
  const Range range{negligible_lam * spectrum.smallest_sigma(), 1e75};
  const Found found = find_root(slack, range);
  return found.edge == Edge::low ? 0 : found.at * spectrum.sigma_unit();
}

}  // namespace wellposed::detail
