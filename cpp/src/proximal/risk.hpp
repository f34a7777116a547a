// How well a solution would predict fresh data, for methods that have no filter factors.
//
// The trace Σ ∂(Ax)ᵢ/∂bᵢ takes the place of Σfᵢ. It is measured by solving once more, with a random
// probe added to b (Ramani, Blu and Unser, 2008).
#pragma once

#include "choice/rules.hpp"
#include "proximal/misfits.hpp"

namespace wellposed::detail {

/// Judges fitted values y = Ax against one column's data, which must outlive it.
template <class T>
class FitGauge {
 public:
  /// Counts are judged by their deviance, scaled to the squared residual of a mean count.
  FitGauge(const Observations<T>& data, bool are_counts, Index missing);

  /// Takes no more notice of the data whose weighted residual is beyond `limit`.
  void leave_out_beyond(const Vector<T>& y, double limit);

  /// The data plus probe number `index`, for a noise level of about η. It skips any gaps.
  Observations<T> perturbed(Index index, double eta, const Weighting* weighting);

  double squared_residual(const Vector<T>& y) const;

  /// From what that probe did to the fitted values.
  double trace(const Observations<T>& probed, const Vector<T>& y, const Vector<T>& probed_y) const;

  double count() const { return count_; }
  /// Of the weighted counts.
  double mean_count() const { return mean_count_; }

 private:
  double weight(Index i) const { return left_out_.empty() || !left_out_[i] ? data_.weight(i) : 0; }
  double expected_count(const Vector<T>& y, Index i) const;

  const Observations<T>& data_;
  bool are_counts_;
  double count_, mean_count_ = 0, probe_size_ = 0;
  std::vector<bool> left_out_;
};

/// A rule's criterion, given what Tikhonov's default found out about the noise.
class RiskCriterion {
 public:
  /// `pilot` has the noise level of the caller, if any, and `unit` is that of the data.
  RiskCriterion(const Rule& rule, const Report& pilot, double count, double unit, bool are_counts);

  /// Rejects a rule that needs more than the residual and the trace.
  static void check(const Rule& rule);

  /// Whether the criterion has a zero to find, and not a minimum.
  bool seeks_zero() const { return traits_of(rule_).goal != Goal::minimum; }
  bool needs_trace() const;
  double operator()(double rho, double trace) const;

  /// Adds the noise level, and any doubt that the choice gives rise to.
  void conclude(double rho, double trace, Report& report) const;

 private:
  Rule rule_;
  Report pilot_;
  Noise noise_;
  double unit_;
  bool knows_noise_;
};

/// Whether the pilot's noise level can be believed.
bool shows_noise(const Report& pilot, double count);

}  // namespace wellposed::detail
