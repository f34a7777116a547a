#include "choice/rule_search.hpp"

#include <cmath>

#include "core/interrupt.hpp"

namespace wellposed::detail {
namespace {

/// The share of the data's power that is only rounding error: about (500ε)².
constexpr double rounding_power = 1e-26;

}  // namespace

Unregularized RuleSearch::unregularized() {
  if (unregularized_ != Unregularized::unclear) return unregularized_;
  unregularized_ = judge_by_spectrum(fit_.spectra(), {&column_, 1})[0];
  if (unregularized_ == Unregularized::unclear)
    unregularized_ = judge_by_default_fit(spectrum(), default_target());
  return unregularized_;
}

RuleSearch::RuleSearch(const Rule& rule, const FilterPath& path, Index column, DefaultFit& fit,
                       DataSpace* space, Report& report)
    : path_(path),
      column_(column),
      fit_(fit),
      space_(space),
      report_(report),
      noise_(noise_from(spectrum().context().data, report.noise_std, stated_norm(rule),
                        spectrum().data_unit())) {}

const Vector<Complex>& RuleSearch::residual(const Vector<double>& rejected) {
  check_interrupt();  // each is a pass over U
  return space_->residual(column_, rejected);
}

const Vector<double>& RuleSearch::leverage_complement(const Vector<double>& rejected) {
  return space_->leverage_complement(rejected);
}

const Whiteness& RuleSearch::whiteness(Index size) {
  if (!whiteness_) whiteness_.emplace(size, space_->sampling(column_).layout);
  return *whiteness_;
}

DefaultFit& RuleSearch::default_fit() {
  if (!fit_.has(column_)) fit_.fit({&column_, 1}, nullptr, space_);
  return fit_;
}

double RuleSearch::fall_back(Doubt reason) {
  report_.doubt = reason;
  report_.used_default = true;
  return default_fit().nearest(column_, path_.filter());
}

double RuleSearch::accept_minimum(Found found, Curve criterion) {
  // With as many terms as data, the last coefficients alone give GCV its limit at λ = 0.
  if (found.edge == Edge::low && !path_.is_discrete() &&
      unregularized() == Unregularized::deceptive) {
    const Found inner = path_.minimize_past_rise(criterion);
    if (inner.edge == Edge::none) return inner.at;
  }
  return accept_optimum(found);
}

double RuleSearch::accept_optimum(Found found) {
  if (found.edge == Edge::high && !spectrum().context().has_prior_or_null_space()) {
    // A flat spectrum makes any data look like noise, which is no fault of the data.
    const bool is_flat = spectrum().is_well_conditioned() && spectrum().outside_count() == 0;
    return fall_back(is_flat ? Doubt::none : Doubt::upper_edge);
  }
  if (found.edge == Edge::low && unregularized() != Unregularized::sound) {
    return fall_back(Doubt::lower_edge);
  }
  return found.at;
}

double RuleSearch::accept_zero(Found found) {
  if (found.edge == Edge::none) return found.at;
  // A goal out of reach is the caller's mistake only if the caller set it, and the data have noise.
  const bool is_exact = noise_.delta == 0 && spectrum().outside() < rounding_power;
  if (report_.noise_estimated || is_exact) return accept_optimum(found);
  if (found.edge == Edge::high && spectrum().context().nullity > 0) return found.at;
  report_.least_residual = std::sqrt(spectrum().outside()) * spectrum().data_unit();
  report_.greatest_residual = spectrum().data_unit();
  if (found.edge == Edge::low) return fall_back(Doubt::unattainable);
  report_.doubt = Doubt::unattainable;
  return found.at;
}

}  // namespace wellposed::detail
