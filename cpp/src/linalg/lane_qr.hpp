// Some steps of Householder's QR factorization, for a tile of small matrices.
//
// A tall matrix would not stay in the first cache. So after its first rows have given a triangle,
// the others are folded into that a few at a time.
#pragma once

#include "linalg/lane_matrices.hpp"

namespace wellposed::detail {

class LaneQr {
 public:
  /// It clears the first `steps` columns below the diagonal. With none, it holds nothing.
  LaneQr(Index rows, Index columns, Index steps);

  Index steps() const { return steps_; }

  /// For the caller to fill in. Afterwards the cleared columns hold reflectors, from the diagonal
  /// down.
  const LaneMatrices& matrices() const { return matrices_; }
  DoubleRow* diagonal() const { return bands_.data(); }

  /// It also replaces `data` by Qᵀ times it.
  void factorize(LaneRange range, DoubleRow* data);

  /// Multiplies each of the `count` columns of `data` by the Q of one lane.
  void restore_data(Index lane, Index count, DoubleRow* data) const;

  /// Solves the first `unknowns` equations of Rz = c. On entry z has that many entries of c, and
  /// then the other unknowns.
  void substitute(Index count, Index unknowns, DoubleRow* z) const;

 private:
  template <class At>
  WELLPOSED_INLINE void fold_in(At at, Index block);

  DoubleRow* taus() const { return bands_.data() + steps_; }
  /// For each reflector of a block of rows: its entry in the triangle, and its τ.
  DoubleRow* heads_of(Index block) const { return bands_.data() + 2 * (block + 1) * steps_; }
  DoubleRow* taus_of(Index block) const { return heads_of(block) + steps_; }

  Index rows_, columns_, steps_;
  Index first_rows_, padded_rows_, blocks_;
  LaneMatrices matrices_;
  TileRows<double> bands_, work_;
};

}  // namespace wellposed::detail
