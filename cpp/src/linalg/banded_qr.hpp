// QR factorization of a banded matrix by plane rotations, in O(rows · width²).
#pragma once

#include <vector>
#include "core/scalars.hpp"

namespace wellposed::detail {

/// A matrix as the non-zero stretch of each row.
template <class T>
struct BandRows {
  Index cols = 0;
  std::vector<Index> first;  ///< The column at which each row's stretch begins.
  Matrix<T> values;          ///< One stretch in each column, padded with zeros.

  Index rows() const { return values.cols(); }
  Index width() const { return values.rows(); }
  BandRows adjoint() const;
};

/// (x, y) ← (c̄x + s̄y, cy − sx)
template <class T>
void rotate(T c, T s, T& x, T& y) {
  const T first = times(conj(c), x) + times(conj(s), y);
  y = times(c, y) - times(s, x);
  x = first;
}

/// That rotation on entries i and j of a vector.
template <class T>
struct Rotation {
  Index i, j;
  T c, s;
};

/// The rotations, in order, turn the rows of A into those of R and zeros. Row k of R ends up in the
/// place of row origin[k] of A.
template <class T>
struct BandedQr {
  BandRows<T> r;  ///< In echelon form: each row begins further right than the one before.
  std::vector<Index> origin;
  std::vector<Rotation<T>> rotations;
};

/// With `reveal_rank`, entries at the level of rounding error do not start a row of R, and the
/// rotations are not kept.
template <class T>
BandedQr<T> banded_qr(const BandRows<T>& a, bool reveal_rank);

}  // namespace wellposed::detail
