// The set-up that the fast solvers for bounds share among columns and threads.
#pragma once

#include <vector>

#include "core/bounds.hpp"
#include "core/simd.hpp"
#include "operators/protocol.hpp"

namespace wellposed::detail {

/// Rounded up to whole pairs of registers.
inline Index padded(Index size) {
  return ceil_div(size, Index{2 * lanes<double>}) * 2 * lanes<double>;
}

/// What does not depend on b or λ. C and L are each scaled so that their longest column is near 1.
struct ScaledMatrices {
  /// A null `l` is the identity.
  ScaledMatrices(const Matrix<double>& c, const Operator<double>* l, Bounds<double> bounds);

  /// (LᵀL)ᵢⱼ
  double penalty(Index i, Index j) const {
    if (!has_l) return i == j ? 1 : 0;
    const Stretch& column = penalty_columns[j];
    const Index at = i - column.first;
    return 0 <= at && at < column.values.size() ? column.values[at] : 0;
  }

  /// A column from its first entry that is not zero to its last.
  struct Stretch {
    Index first;
    Vector<double> values;
  };

  double c_unit = 1, l_unit = 1;
  bool has_l;
  Matrix<double> columns;     ///< C, with rows of zeros to fill whole registers.
  Vector<double> tail_norms;  ///< Of the rows from each one on.
  Vector<double> lengths;     ///< Of the columns.
  std::vector<Stretch> penalty_columns;
  Bounds<double> bounds;
  Vector<double> interior;  ///< A point inside all bounds that have an inside.
};

}  // namespace wellposed::detail
