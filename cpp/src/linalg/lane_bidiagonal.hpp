// Householder's bidiagonalization of a tile of small matrices, with one in each lane.
//
// QᵀAP = B for orthogonal Q and P. B is upper bidiagonal if A is tall and lower bidiagonal if it is
// wide, and has zeros after its first `size()` rows and columns.
#pragma once

#include "linalg/lane_matrices.hpp"

namespace wellposed::detail {

class LaneBidiagonal {
 public:
  LaneBidiagonal(Index rows, Index columns);

  Index rows() const { return rows_; }
  Index size() const { return std::min(rows_, columns_); }
  bool is_wide() const { return rows_ < columns_; }

  /// For the caller to fill in. They lie with their shorter side contiguous.
  const LaneMatrices& matrices() const { return matrices_; }

  /// Replaces the matrices by their reflectors, and `data` by Qᵀ times it. Meanwhile it brings
  /// `upcoming` into cache.
  void reduce(LaneRange range, DoubleRow* data, std::span<const double> upcoming = {});

  /// Those of B. The last of the second is zero.
  DoubleRow* diagonal() const { return bands_.data(); }
  DoubleRow* beside() const { return diagonal() + size(); }

  /// Multiplies each of the `count` columns of `data` by the Q of one lane.
  void restore_data(Index lane, Index count, DoubleRow* data) const;

  /// z ← P times the first `size()` entries of z.
  void restore_solution(Index count, DoubleRow* z) const;

  /// The y that minimizes ‖By − c‖² + μ‖y‖², by Eldén's rotations in a form with no square roots.
  void solve_damped(Index count, const DoubleRow* c, const DoubleRow& mu, DoubleRow* y,
                    DoubleRow& residual_square) const;

 private:
  /// Applies the reflectors that lie along the longer side, or along the shorter, or their inverse.
  /// They are those of the same lanes, or of one lane.
  template <class At, class Source>
  WELLPOSED_INLINE void reflect_all(At at, const Source& source, bool in_columns, bool backwards,
                                    DoubleRow* x) const;

  // Each reflector is I − τvvᵀ. The columns and rows are those of A if it is tall, or else of Aᵀ.
  DoubleRow* column_taus() const { return diagonal() + 2 * size(); }
  DoubleRow* row_taus() const { return diagonal() + 3 * size(); }
  DoubleRow* work() const { return diagonal() + 4 * size(); }

  Index rows_, columns_;
  LaneMatrices matrices_;
  TileRows<double> bands_;
};

}  // namespace wellposed::detail
