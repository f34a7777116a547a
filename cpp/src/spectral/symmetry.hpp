// SVDs that a symmetry turns into Hermitian eigenproblems. J is the exchange matrix.
#pragma once

#include <optional>

#include "linalg/dense.hpp"

namespace wellposed::detail {

/// The SVD of A if A is Hermitian, or if AJ is, as for a real square Toeplitz matrix. A Hermitian
/// A that equals JAJ splits into an even and an odd problem of half the size. Returns nothing if
/// there is no such symmetry to within tolerance·σ₁ in the Frobenius norm.
template <class T>
std::optional<Svd<T>> symmetric_svd(Columns<T> a, double tolerance);

}  // namespace wellposed::detail
