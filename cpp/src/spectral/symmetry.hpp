// SVDs that a symmetry turns into Hermitian eigenproblems. J is the exchange matrix.
#pragma once

#include "linalg/dense.hpp"

namespace wellposed::detail {

enum class Symmetry {
  none,
  hermitian,
  /// Hermitian and equal to JAJ, so that it splits into an even and an odd problem of half the
  /// size.
  centrosymmetric,
  /// AJ is Hermitian, as for a real square Toeplitz matrix.
  persymmetric,
};

/// To within tolerance·σ₁ in the Frobenius norm.
template <class T>
Symmetry symmetry_of(Columns<T> a, double tolerance);

/// The SVD of an A with that symmetry, which may be none.
template <class T>
Svd<T> svd_with_symmetry(Columns<T> a, Symmetry symmetry);

}  // namespace wellposed::detail
