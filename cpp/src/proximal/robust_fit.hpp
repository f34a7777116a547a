// The noise level of a robust misfit, and which data are outliers by it.
#pragma once

#include "proximal/rough_solves.hpp"

namespace wellposed::detail {

/// Below this, for data with a mean square of 1, η is lost in the error of a rough solve.
inline constexpr double least_noise = 1e-7;

/// All is in the objective's units.
template <class T>
class RobustFit {
 public:
  /// The first two must outlive it. `given_noise` may be unknown.
  RobustFit(Objective<T>& objective, RoughSolves<T>& rough, Index missing, double given_noise)
      : objective_(objective), rough_(rough), missing_(missing), given_noise_(given_noise) {}

  /// Leaves a rough solution in the objective, with η as given or as its residual shows it. That
  /// starts from `eta`, and each round solves at lam_for(η).
  void settle(double eta, FunctionRef<double(double)> lam_for);

  bool has_fit() const { return has_fit_; }
  double noise() const { return noise_; }
  /// A datum with a greater weighted residual is an outlier.
  double outlier_limit() const;
  /// The data, with the last fit in the place of each outlier.
  Vector<T> cleaned_data() const;

 private:
  double median_noise() const;

  Objective<T>& objective_;
  RoughSolves<T>& rough_;
  Index missing_;
  double given_noise_;
  double noise_ = unknown;
  bool has_fit_ = false;
};

}  // namespace wellposed::detail
