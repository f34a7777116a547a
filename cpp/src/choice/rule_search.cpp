#include "choice/rule_search.hpp"
#include "choice/constants.hpp"

#include <cmath>

#include "core/interrupt.hpp"

namespace wellposed::detail {
namespace {

/// The share of the data's power that is only rounding error: about (500ε)².
constexpr double rounding_power = 1e-26;

}  // namespace

/// The data along the weakest directions bound the noise from above, if the Picard models agree.
std::optional<RuleSearch::Unregularized> RuleSearch::judge_by_spectrum() const {
  const Spectrum& s = spectrum();
  if (s.is_well_conditioned()) return Unregularized::sound;
  double solution = 0;   // ‖x‖², in units of 1/σ_min²
  double gain = 0;       // what noise of unit variance adds to that
  double amplified = 0;  // the part of it from terms that are not well conditioned
  double weak_power = 0;
  double weak_count = 0;
  for (Index i = 0; i < s.size(); ++i) {
    const double weight = abs2(s.smallest_sigma() / s.sigma(i));
    solution += weight * s.power(i);
    if (s.sigma(i) <= well_conditioned_sigma) amplified += weight * s.power(i);
    gain += weight * s.count(i);
    weak_power += abs2(weight) * s.power(i);
    weak_count += abs2(weight) * s.count(i);
  }
  const double variance = (weak_power + s.outside()) / (weak_count + s.outside_count());
  if (!(variance * gain < tolerable_share * solution)) return Unregularized::noisy;
  if (amplified < tolerable_share * solution) return Unregularized::sound;
  return {};
}

RuleSearch::Unregularized RuleSearch::judge_unregularized() {
  if (const auto verdict = judge_by_spectrum()) return *verdict;
  const Spectrum& s = spectrum();
  const Vector<double>& rejected = default_target();
  double solution = 0, discarded = 0;
  for (Index i = 0; i < s.size(); ++i) {
    const double part = abs2(s.smallest_sigma() / s.sigma(i)) * s.power(i);
    solution += part;
    discarded += abs2(rejected[i]) * part;
  }
  return discarded < tolerable_share * solution ? Unregularized::sound : Unregularized::deceptive;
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
