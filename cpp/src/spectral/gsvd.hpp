// The generalized singular value decomposition.
#pragma once

#include "core/linalg.hpp"

namespace wellposed::detail {

/// A = U C Xᴴ and L = V S Xᴴ, where r is the numerical rank of [A; L] and X is n × r.
///
/// U and V have min(m, r) and min(p, r) orthonormal columns. C has the descending c on the diagonal
/// from its top left corner, and S has the ascending s on the one from its bottom right corner, so
/// that CᴴC + SᴴS = I.
template <class T>
struct Gsvd {
  Matrix<T> U, V, X;
  Vector<double> c, s;
  Matrix<T> Y;  ///< XᴴY = I, so AY = UC and LY = VS. Only if r = n.
  Index seen;   ///< How many of the c stand above the rounding error of A.
};

/// `precision` is that of A's entries, if it is coarser than a double's.
template <class T>
Gsvd<T> gsvd(const MatrixView<T>& a, const MatrixView<T>& l, double precision = 0);

}  // namespace wellposed::detail
