// Direct methods: x = prior + Σ fᵢ (uᵢᴴr / σᵢ) vᵢ with r = b − A·prior, for filter factors fᵢ.
//
// Each column of b is a problem of its own, with its own parameter.
#pragma once

#include "wellposed/core/rules.hpp"
#include "wellposed/spectral/factorization.hpp"

namespace wellposed {

template <class T>
struct DirectOptions {
  MatrixView<T> prior = {};  ///< One column, or one for each column of b. Empty means zero.
  PerColumn noise_std = unknown;
  Index missing = 0;  ///< How many rows of A and b are zero because their datum is missing.
  std::span<const Index> layout = {};  ///< The row-major shape of b if it is an image or a volume.
};

template <class T>
using DirectOptionsIn = std::type_identity_t<const DirectOptions<T>&>;

/// Minimizes ‖Ax − b‖² + λ²‖L(x − prior)‖², that is fᵢ = σᵢ² / (σᵢ² + λ²).
template <class T>
Solution<T> tikhonov(const Factorization<T>& a, MatrixIn<T> b, const Parameter& lam = {},
                     DirectOptionsIn<T> options = {});

/// Truncated SVD: fᵢ = 1 for the first k terms, but no more than the rank, and 0 for the rest.
template <class T>
Solution<T> tsvd(const Factorization<T>& a, MatrixIn<T> b, const Parameter& k = {},
                 DirectOptionsIn<T> options = {});

/// Modified truncated SVD: keeps the first k terms of tsvd, and chooses the rest of x to minimize
/// ‖L(x − prior)‖. `a` must be factorized without a penalty. A rule chooses k as for tsvd, and
/// raises it if those terms would leave x undetermined.
template <class T>
Solution<T> mtsvd(const Factorization<T>& a, const Operator<T>& l, MatrixIn<T> b,
                  const Parameter& k = {}, DirectOptionsIn<T> options = {});

/// Damped SVD: fᵢ = σᵢ / (σᵢ + λ).
template <class T>
Solution<T> dsvd(const Factorization<T>& a, MatrixIn<T> b, const Parameter& lam = {},
                 DirectOptionsIn<T> options = {});

/// Minimizes ‖Ax − b‖ subject to ‖L(x − prior)‖ ≤ bound.
template <class T>
Solution<T> lsqi(const Factorization<T>& a, MatrixIn<T> b, PerColumn bound,
                 DirectOptionsIn<T> options = {});

/// Any filter: one factor for each of the first rank() singular values.
template <class T>
Solution<T> filtered(const Factorization<T>& a, MatrixIn<T> b, std::span<const double> factors,
                     DirectOptionsIn<T> options = {});

/// The least-squares solution nearest to the prior.
template <class T>
Solution<T> lstsq(const Factorization<T>& a, MatrixIn<T> b, DirectOptionsIn<T> options = {}) {
  return tikhonov(a, b, 0.0, options);
}

}  // namespace wellposed
