// Models of noise whose neighbouring values are correlated, as filtering leaves it.
//
// The singular vectors of a smoothing operator oscillate the faster the later they come. So place i
// of m in the spectrum stands for the frequency i/m, and coloured noise has a variance that falls
// along the spectrum:
//
//     βᵢ ~ N(0, η²(cᵢ + hᵢ)),
//
// with hᵢ as in picard_models.hpp. The white model takes the weak end for the level of the noise,
// and then fits the stronger noise at low frequencies as if it were signal. Here a grid of colours
// c is crossed with a coarse grid of signals h, to find the level where the filter makes its
// transition.
#pragma once

#include "choice/context.hpp"
#include "choice/picard_models.hpp"

namespace wellposed::detail {

/// The terms of this grid are bins of neighbouring entries. The data outside the range make a last
/// one.
struct ColourTables : ModelGrid {
  ColourTables(const SingularValues& values, const PicardAxes& entries, const RuleContext& context);

  double data, nullity;      ///< Those of the RuleContext that the tables hold for.
  std::vector<Index> ends;   ///< The entry after each bin.
  std::vector<float> trust;  ///< For each bin, the share of its data that count as independent.
  double trusted_count = 0;
  Index white_models;  ///< They come first. Each colour has as many.

  Index colours() const { return size() / white_models - 1; }

  /// Wiener's filter factor under one model, h/(c + h).
  WELLPOSED_INLINE float kept(Index model, Index bin) const {
    const float c = spectra[model / white_models * precision.columns() + bin];
    return std::max(1 - c * (precision(model, bin) * static_cast<float>(1 / precision_scale)), 0.f);
  }

  std::vector<float> spectra;  ///< The c of each bin, for one colour after another.

  /// For each model, of the mean of c at the filter's transition, and over all the data.
  std::vector<float> log_at_transition, log_overall;
};

}  // namespace wellposed::detail
