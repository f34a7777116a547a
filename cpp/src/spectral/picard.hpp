// The Picard model, from which the default rule and the noise estimate come.
//
// Each coefficient is noise plus a signal that decays with its singular value:
//
//     βᵢ ~ N(0, η²(1 + hᵢ)),   hᵢ = (σᵢ/c)^(2 + 2ν).
//
// The signal meets the noise at the cutoff c, and ν ≥ 0 is the smoothness of x. One model's best
// filter is hᵢ/(1 + hᵢ). The filters of a grid of models are averaged, weighted by likelihood and
// also by how small an error each model leaves. The second weight makes the average minimize the
// error relative to the best attainable, so that an unlikely model with a huge error cannot drag
// it.
#pragma once

#include "spectral/spectrum.hpp"

namespace wellposed::detail {

/// A grid of models on given singular values.
class PicardModels {
 public:
  /// Cutoffs run from `highest` down in `cutoffs` steps of `step`, all as logarithms.
  struct Grid {
    double highest, step;
    Index cutoffs;
    std::span<const double> smoothness;
  };

  PicardModels(const SingularValues& values, const Grid& grid);

  /// The grid that covers every plausible model.
  explicit PicardModels(const SingularValues& values);

  Matrix<double> noise_share;  ///< 1/(1 + hᵢ), with one model in each column.
  Vector<double> log_volume;   ///< Σ log(1 + hᵢ)
  Vector<double> log_risk;     ///< Of the expected squared error of x, for unit noise.
  Vector<double> log_cutoff;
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
