#pragma once

#include "core/linalg.hpp"
#include "wellposed/spectral/factorization.hpp"

namespace wellposed::detail {

/// The contents of a Factorization. The first `rank` columns of U and V are the ones in use.
template <class T>
struct Factors {
  Matrix<T> U;
  Vector<double> s;
  Matrix<T> V;
  Index rank = 0;
};

/// Singular values up to this fraction of the largest cannot be told from rounding error.
double rank_tolerance(Index rows, Index cols, double precision = 0);

/// How many of the descending values `s` exceed `floor`.
inline Index count_above(const Vector<double>& s, double floor) {
  return (s.array() > floor).count();
}

/// The SVD by the fastest route that suits the matrix. Unless `full` is set it may leave out
/// singular values below tolerance·σ₁.
template <class T>
Svd<T> decompose(const MatrixView<T>& a, double tolerance, bool full);

}  // namespace wellposed::detail
