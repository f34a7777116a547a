// What every solver returns.
#pragma once

#include <limits>
#include <vector>

#include "wellposed/core/types.hpp"

namespace wellposed {

/// Marks a number that was not given, or that has no meaning for a method.
inline constexpr double unknown = std::numeric_limits<double>::quiet_NaN();

/// Why a solver ended.
enum class Stop { direct, steps, converged, rule, max_iter, callback };

/// Why a result should not be trusted.
enum class Doubt {
  none,
  lower_edge,     ///< The rule's optimum is to regularize as little as possible.
  upper_edge,     ///< The rule's optimum is to regularize as much as possible.
  unattainable,   ///< No parameter gives the residual norm asked for.
  unfinished,     ///< The iteration limit came first.
  no_corner,      ///< The L-curve has none.
  never_white,    ///< No parameter leaves a residual that passes as white noise.
  no_solution,    ///< The data violate the Picard condition.
  diverged,       ///< The residual has grown far beyond where it started.
  unsuited,       ///< The method's subspace does not hold a sound solution.
  hidden_noise,   ///< The data cannot show their own noise, which x may have fitted.
  outlier,        ///< One datum lies far from what the others predict.
  misfit,         ///< The residual has a structure that neither A nor noise explains.
  adjoint,        ///< The operator's adjoint product is not the adjoint of its product.
  conflict,       ///< The constraints keep x from fitting the data as well as their noise allows.
  axis,           ///< The sinogram puts the axis of rotation elsewhere than A does.
  limited_angle,  ///< Filtered back-projection lacks a whole range of directions.
  truncated,      ///< The object reaches beyond the detector, and the image does not hold it.
  unsolvable,     ///< One problem of many is not finite, or has too few data. Its x is NaN.
  angles,         ///< The sinogram fits another range of angles far better than A's.
  direction,      ///< It fits a fan that turns the other way.
  boundary,       ///< The edges of a blurred picture fit another boundary far better than A's.
};

/// The change to A that would fit the data.
enum class Alternative {
  none,
  doubled_angles,
  halved_angles,
  negated_angles,
  zero_boundary,
  periodic_boundary,
  reflect_boundary,
  nearest_boundary,
};

/// The outcome for one right-hand side.
struct Report {
  double lam = unknown;
  Index k = -1;                    ///< Terms kept or steps taken; -1 where neither applies.
  double residual_norm = unknown;  ///< ‖Ax − b‖
  double solution_norm = unknown;  ///< ‖L(x − prior)‖
  double noise_std = unknown;
  bool noise_estimated = false;
  Stop stop = Stop::direct;
  Doubt doubt = Doubt::none;
  double least_residual = unknown;  ///< With Doubt::unattainable: the range that can be reached.
  double greatest_residual = unknown;
  bool used_default = false;    ///< The rule found no parameter, so the default rule chose it.
  bool noise_coloured = false;  ///< The default rule found correlated noise, and allowed for it.
  Index outlier = -1;           ///< With Doubt::outlier: its index in b.
  // Where a rule chose a filter's parameter: Σfᵢ with the null space of L, and the standard
  // deviation of the white noise that would call for the same parameter.
  double fitted_count = unknown;
  double equivalent_noise = unknown;
  Alternative alternative = Alternative::none;  ///< With Doubt::angles, direction or boundary.
  /// With an AutomaticPenalty: a few words for what it took. They last as long as the program.
  const char* penalty = nullptr;
  /// What x has fitted looks like smoothed noise. If nothing else is in doubt, that is
  /// `hidden_noise`.
  bool fits_smoothed_noise = false;

  bool reliable() const { return doubt == Doubt::none; }
};

/// One step of an iterative method.
struct Step {
  double residual_norm = unknown;
  double solution_norm = unknown;
  double lam = unknown;  ///< For the hybrid method.
};

/// Column j of `x`, `reports[j]` and `histories[j]` belong to column j of b.
template <class T>
struct Solution {
  Matrix<T> x;
  std::vector<Report> reports;
  std::vector<std::vector<Step>> histories;  ///< Empty for a direct method.
};

}  // namespace wellposed
