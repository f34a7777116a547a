// The noise level of a robust misfit, and which data are outliers by it.
#pragma once

#include <optional>

#include "proximal/rough_solves.hpp"

namespace wellposed::detail {

/// Below this, for data with a mean square of 1, η is lost in the error of a rough solve.
inline constexpr double least_noise = 1e-7;

/// All is in the objective's units.
template <class T>
class RobustFit {
 public:
  /// The first two must outlive it.
  RobustFit(Objective<T>& objective, RoughSolves<T>& rough, Index missing)
      : objective_(objective), rough_(rough), missing_(missing) {}

  struct Round {
    double eta, lam;
    bool is_last = false;  ///< Then its η stands, and is not fitted again.
  };

  /// For L = I and this ‖A‖. From now on, a fit lowers any λ that would cut off the peaks of x.
  void spare_peaks(double gain) { gain_ = gain; }

  void set_noise(double eta);
  /// Leaves a rough solution in the objective, unless their budget is spent.
  bool fit(const Round& round);
  /// Fits until η has settled. `next` gets the η that the median of each residual shows.
  void settle(Round round, FunctionRef<Round(double)> next);

  double noise() const { return noise_; }
  double lam() const { return lam_; }  ///< Of the last fit.
  /// Until the next fit, outliers are judged by this standard deviation, and not by η.
  void judge_by(double deviation) { yardstick_ = deviation; }
  /// A datum with a greater weighted residual is an outlier.
  double outlier_limit() const;
  /// The place of a datum so far above the others that their noise is lost in rounding beside it.
  std::optional<Index> overwhelming_outlier() const;
  /// The data, with the last fit in the place of each outlier. With `keeps_pull` it is off that fit
  /// by Huber's corner, so that it moves a least-squares solution as it does the robust one.
  Vector<T> cleaned_data(bool keeps_pull) const;

 private:
  double median_size(const Vector<T>& values) const;
  double median_noise() const;

  Objective<T>& objective_;
  RoughSolves<T>& rough_;
  Index missing_;
  double noise_ = unknown, yardstick_ = unknown, lam_ = unknown, gain_ = 0;
};

}  // namespace wellposed::detail
