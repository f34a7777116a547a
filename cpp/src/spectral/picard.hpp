// The Picard model, from which the default rule and the noise estimate come.
//
// Each coefficient is noise plus a signal that decays along the spectrum:
//
//     βᵢ ~ N(0, η²(1 + hᵢ)),   hᵢ = level · shapeᵢ.
//
// One model's best filter is hᵢ/(1 + hᵢ). The filters of a grid of models are averaged, weighted by
// likelihood and also by how small an error each model leaves. The second weight makes the average
// minimize the error relative to the best attainable, so that an unlikely model with a huge error
// cannot drag it.
#pragma once

#include <optional>

#include "spectral/spectrum.hpp"

namespace wellposed::detail {

/// shapeᵢ = σᵢ^(2 + 2ν) · i^(−p) · ‖vᵢ‖^(−2μ). With all three zero, Lx is white noise.
struct Decay {
  double nu = 0;  ///< The smoothness of x, as A measures it.
  double p = 0;   ///< Smoothness that A does not reflect, as when its singular values fall slowly.
  double mu = 0;  ///< How much rougher x is than L expects. At 1, x itself is white noise.
};

/// A grid of models on given singular values.
class PicardModels {
 public:
  /// A model's log hᵢ at one entry.
  struct Anchor {
    Index entry;
    double log_h;
  };

  /// Every plausible level of each decay or, given an anchor, a finer set of levels close to it.
  PicardModels(const SingularValues& values, std::span<const Decay> decays,
               std::optional<Anchor> anchor = {});

  /// The grid that covers every plausible model.
  explicit PicardModels(const SingularValues& values);

  Matrix<double> noise_share;  ///< 1/(1 + hᵢ), with one model in each column.
  Vector<double> log_volume;   ///< Σ log(1 + hᵢ)
  Vector<double> log_risk;     ///< Of the expected squared error of x, for unit noise.
};

/// In the spectrum's scaled units.
struct PicardFit {
  Vector<double> rejected;  ///< 1 − fᵢ for the averaged filter, padded like the spectrum.
  double noise;             ///< η, as given or as estimated.
  double signal_count;      ///< Σfᵢ
};

/// `noise` is η in the spectrum's units, or unknown.
PicardFit fit_picard(const Spectrum& spectrum, double noise);

/// Whether the coefficients of x keep growing as far as the data stand above `noise`, so that no
/// solution of moderate norm exists.
bool violates_picard_condition(const Spectrum& spectrum, double noise);

}  // namespace wellposed::detail
