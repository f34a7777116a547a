// The generalized singular value decomposition.
#pragma once

#include "wellposed/core/types.hpp"

namespace wellposed {

/// A = U C Xᴴ and L = V S Xᴴ, for A of shape m × n and L of shape p × n. X is n × r, where r is the
/// numerical rank of [A; L].
///
/// U and V have min(m, r) and min(p, r) orthonormal columns. C has the descending c on the diagonal
/// from its top left corner, and S has the ascending s on the one from its bottom right corner, so
/// that CᴴC + SᴴS = I. The generalized singular values are c / s.
template <class T>
struct GSVD {
  Matrix<T> U, V, X;
  Vector<double> c, s;
};

/// T is double or Complex. Each matrix is reproduced to rounding error relative to its own norm.
template <class T>
GSVD<T> gsvd(const MatrixView<T>& a, MatrixIn<T> l);

template <class Derived>
GSVD<typename Derived::Scalar> gsvd(const Eigen::MatrixBase<Derived>& a,
                                    MatrixIn<typename Derived::Scalar> l) {
  return gsvd(MatrixView<typename Derived::Scalar>(a), l);
}

}  // namespace wellposed
