// Iterative methods. Their iterates approach x first and amplified noise afterwards, so the number
// of steps k is the regularization parameter.
//
// Each column of b is a problem of its own, with its own k.
#pragma once

#include <functional>

#include "wellposed/core/rules.hpp"
#include "wellposed/operators/operator.hpp"

namespace wellposed {

template <class T>
struct IterativeOptions {
  MatrixView<T> x0 = {};  ///< One column, or one for each column of b. Empty means zero.
  PerColumn noise_std = unknown;
  Index missing = 0;      ///< How many rows of A and b are zero because their datum is missing.
  Index max_iter = 1000;  ///< The most steps that a rule may take.
  /// Called with the column's index and its iterate after each step. Return true to stop it there.
  std::function<bool(Index column, VectorIn<T> x)> callback = {};
  std::span<const Index> layout = {};  ///< The row-major shape of b if it is an image, for NCP.
};

template <class T>
using IterativeOptionsIn = std::type_identity_t<const IterativeOptions<T>&>;

struct CglsOptions {
  /// Keep the Krylov basis orthogonal, at the price of storing it.
  bool reorthogonalize = false;
};

/// Minimizes ‖Ax − b‖ over x0 plus the span of Aᴴr, (AᴴA)Aᴴr, …, (AᴴA)ᵏ⁻¹Aᴴr, with r = b − A·x0.
template <class T>
Solution<T> cgls(const Operator<T>& a, MatrixIn<T> b, const Parameter& k = {},
                 IterativeOptionsIn<T> options = {}, const CglsOptions& method = {});

struct ArtOptions {
  double relax = 1;  ///< ω, between 0 and 2.
};

/// k sweeps of x ← x + ω (bᵢ − aᵢx) aᵢᴴ / ‖aᵢ‖² over the rows aᵢ of a Dense or Sparse operator.
template <class T>
Solution<T> art(const Operator<T>& a, MatrixIn<T> b, const Parameter& k = {},
                IterativeOptionsIn<T> options = {}, const ArtOptions& method = {});

}  // namespace wellposed
