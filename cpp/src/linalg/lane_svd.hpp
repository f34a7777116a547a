// The SVD of a tile of bidiagonal matrices, with one in each lane, by Golub and Kahan's QR sweeps.
//
// No singular vectors are formed. One vector of data is rotated along, and the rotations can be
// kept, to take other vectors back. Each lane has its own shift, and a lane that has converged gets
// rotations that are exactly the identity. So no lane's result depends on another's.
#pragma once

#include <vector>

#include "core/tile.hpp"

namespace wellposed::detail {

/// The rotations of one side.
class RotationLog {
 public:
  void clear() {
    lengths_.clear();
    used_ = 0;
  }

  /// Room for the cosine and the sine of each rotation of one sweep.
  DoubleRow* add_sweep(Index rotations);

  /// From the basis of the singular vectors to that of the bidiagonal matrix.
  void undo(Index count, DoubleRow* x) const;

  /// The same for `count` vectors that all belong to one lane.
  void undo_for_lane(Index lane, Index count, DoubleRow* x) const;

 private:
  template <class At, class Source>
  WELLPOSED_INLINE void undo_with(At at, const Source& source, DoubleRow* x) const;

  std::vector<Index> lengths_;
  std::vector<DoubleRow> rows_;
  Index used_ = 0;
};

/// A tile on its way to diagonal form.
struct LaneSvd {
  Index columns;  ///< From `covered_lanes`, so they fill two registers or a multiple of four.
  Index size;
  bool is_lower;
  /// No entry is above 1. The first become the singular values, in descending order but with
  /// either sign.
  DoubleRow *diagonal, *beside;
  DoubleRow* data;  ///< It becomes Uᵀ times itself.
  /// An entry beside the diagonal is dropped below rounding error, or below this share of the
  /// lesser one on it. The singular values then err by its square, and the vectors by the share.
  double tolerance = 0;
  RotationLog *left = nullptr, *right = nullptr;  ///< Those of U and of V. Null keeps none.
};

/// Returns a row that is positive in the lanes that have not converged.
DoubleRow diagonalize(const LaneSvd& svd);

}  // namespace wellposed::detail
