// The QR factorizations of W·P, for one tall P and a diagonal W in each lane of a tile.
//
// With P = Q₀R₀, the Cholesky factorization Q₀ᵀW²Q₀ = R₁ᵀR₁ gives WP = (WQ₀R₁⁻¹)(R₁R₀). That takes
// half the arithmetic of Householder's method, and nearly all of it is one matrix product. Its
// error grows with the square of the condition number of WQ₀. That is at most the ratio of the
// greatest weight to the least, however ill-conditioned P is.
#pragma once

#include "linalg/lane_matrices.hpp"

namespace wellposed::detail {

/// Weights within this factor of each other lose at most four digits.
inline constexpr double mild_weight_ratio = 100;

/// What all lanes and threads share.
struct SharedQr {
  explicit SharedQr(Matrix<double> p);

  /// Whether its table of products takes at most 2 MiB.
  static bool suits(Index rows, Index columns);

  Matrix<double> q, r;
  Matrix<double> products;  ///< Of columns j ≤ k of Q₀, entry by entry.
};

class WeightedQr {
 public:
  /// `shared` must outlive it.
  explicit WeightedQr(const SharedQr& shared);

  /// Writes the entries of R above the diagonal to `upper`, and replaces `data` by Qᵀ times it.
  /// After those of R's rows, the next column of Q lies along what is left of the data.
  void factorize(Index count, const DoubleRow* weights, DoubleRow* data, const LaneMatrices& upper,
                 DoubleRow* diagonal);

  /// Multiplies each of the `count` columns of `data` by those first columns of one lane's Q.
  void restore_data(Index lane, Index count, DoubleRow* data);

 private:
  /// R₁, with the reciprocals of its diagonal.
  DoubleRow& root(Index j, Index k) const { return root_[k * (k + 1) / 2 + j]; }
  void factorize_gram(Index count);
  /// z ← R₁⁻¹z, with the factor of the same lanes or of one lane.
  template <class At, class Source>
  WELLPOSED_INLINE void substitute(At at, const Source& source, DoubleRow* z) const;

  const SharedQr& shared_;
  Index rows_, columns_;
  TileRows<double> storage_;
  DoubleRow* weights_;  // relative to the first
  DoubleRow *rest_, *work_, *z_, *root_;
  DoubleRow rest_norm_;
};

}  // namespace wellposed::detail
