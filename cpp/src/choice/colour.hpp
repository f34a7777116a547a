// Noise whose neighbouring values are correlated, as filtering and resampling leave it.
//
// The singular vectors of a smoothing operator oscillate the faster the later they come. So place i
// of m in the spectrum stands for the frequency i/m, and coloured noise has a variance that falls
// along the spectrum:
//
//     βᵢ ~ N(0, η²(cᵢ + hᵢ)),
//
// with hᵢ as in picard.hpp. The white model takes the weak end for the level of the noise, and then
// fits the stronger noise at low frequencies as if it were signal. Here a grid of colours c is
// crossed with a coarse grid of signals h, to find the level where the filter makes its transition.
#pragma once

#include <optional>
#include <vector>

#include "choice/picard.hpp"

namespace wellposed::detail {

/// All that does not depend on b. Neighbouring entries are pooled in bins, and the data outside the
/// range make a last one.
struct ColourTables {
  ColourTables(const SingularValues& values, const RuleContext& context);

  double data, nullity;     ///< Those of the RuleContext that the tables hold for.
  std::vector<Index> ends;  ///< The entry after each bin.
  Vector<double> trust;     ///< For each bin, the share of its data that count as independent.
  double trusted_count;
  Index white_models;  ///< They come first. Each colour has as many.

  // For each model.
  Matrix<double> precision;   ///< 1/(c + h), with one bin in each column.
  Vector<double> log_volume;  ///< Σ log(c + h)
  Vector<double> log_risk;    ///< Of the expected squared error of x, for η = 1.
  Vector<double> log_at_transition, log_overall;  ///< Of two means of c.
};

/// Work space for fitting.
struct ColourWork {
  void reserve(const ColourTables& tables);

  Vector<double> powers;
  Eigen::ArrayXd log_variance, likelihood;
};

/// Standard deviations, in the spectrum's units.
struct Colour {
  double at_transition;  ///< Of the white noise that would call for the same filter.
  double overall;        ///< Of one datum.
};

/// Nothing if the noise passes as white. `white` is the fit that takes it to be.
std::optional<Colour> fit_colour(const Spectrum& spectrum, const PicardFit& white);

}  // namespace wellposed::detail
