// The factorization for a prior x = Cz, from that of A alone.
//
// With A = UΣVᴴ, the SVD ΣVᴴC = Q diag(d) Zᴴ has only as many rows as A has rank. Then
// A·(CZ) = (UQ) diag(d), which is the general form for L = C⁺.
#pragma once

#include "spectral/svd_data.hpp"
#include "wellposed/operators/operator.hpp"

namespace wellposed::detail {

template <class T>
struct PriorFactors {
  /// For the first `terms` singular triplets of `a`, which has no penalty. There is at least one.
  PriorFactors(const SvdData<T>& a, Index terms, const Operator<T>& root);

  /// As a Factorization holds them. It needs all the terms.
  SvdData<T> general_form(const SvdData<T>& a) const;

  Matrix<T> Q;
  Vector<double> d;  ///< In units of σ₁, down to rounding error.
  Matrix<T> W;       ///< CZ
};

}  // namespace wellposed::detail
