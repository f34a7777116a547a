// Noise and model error in a blurred picture or volume.
//
// Compression, smoothing and enlargement empty the highest frequencies, where the white model reads
// the noise. What is known about scenes has to serve instead: their power falls with frequency, and
// is about the same in every direction. So data that would need a scene of rising power are noise,
// and so is whatever they hold where the blur passes nothing. That gives the noise in each ring of
// frequency, from it a Wiener filter, and from that the nearest λ.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "choice/context.hpp"
#include "core/function_ref.hpp"
#include "spectral/diagonalization.hpp"

namespace wellposed::detail {

/// The coefficients of a scene, pooled by ring of frequency and by octave of σ².
class SceneCells {
 public:
  /// Whether data of this shape are a picture or a volume, large enough to have rings.
  static bool suits(std::span<const Index> layout);

  /// Fills in σ², scaled to a greatest value of 1, and l², for a line of coefficients from `first`.
  using Line = FunctionRef<void(Index first, Eigen::ArrayXd& transfer, Eigen::ArrayXd& penalty)>;

  /// `copies` repeats along the last axis, as in Diagonalized.
  SceneCells(std::span<const Index> layout, const Frequencies& frequencies, Line line,
             const Vector<double>& copies);

  /// The mean in each cell of power(coefficient).
  template <class Power>
  Eigen::ArrayXXd mean_of(const Power& power) const {
    Eigen::ArrayXXd sums = Eigen::ArrayXXd::Zero(count.rows(), count.cols());
    for (std::size_t e = 0; e < cell_.size();) {
      for (const double copies : copies_) {
        sums.data()[cell_[e]] += copies * power(static_cast<Index>(e));
        ++e;
      }
    }
    return sums / count.max(1.0);
  }

  /// A stronger λ than the one that suits white noise, if the data call for it, and the standard
  /// deviation of the noise then. `power` is the mean_of `each_power`, and λ is in the units of
  /// σ/l. A window makes neighbouring coefficients alike, so that only a share of them are
  /// independent.
  std::optional<Tuning> retune(const Eigen::ArrayXXd& power, FunctionRef<double(Index)> each_power,
                               Tuning white, double independent_share = 1) const;

  // With one ring in each column, and the greatest σ in the first row.
  Eigen::ArrayXXd count, transfer, penalty;

 private:
  Eigen::ArrayXd frequency_;  // of each ring
  std::vector<std::uint16_t> cell_;
  Vector<double> copies_;
};

}  // namespace wellposed::detail
