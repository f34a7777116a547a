// The two engines of the hybrid method.
#pragma once

#include "iterative/iteration.hpp"

namespace wellposed::detail {

/// What either needs for one column.
struct HybridPlan {
  double lam;  ///< Unknown if the rule is to choose it.
  Rule rule;
  DataCount counts;
  double noise_std, tolerance, max_memory;
  Index max_iter;

  bool uses_default() const { return std::isnan(lam) && std::holds_alternative<rules::Auto>(rule); }
};

/// For L = I, by Golub-Kahan bidiagonalization.
template <class T>
std::unique_ptr<Iteration<T>> bidiagonal_hybrid(const Start<T>& start, const HybridPlan& plan);

/// For any L, by a generalized Krylov subspace.
template <class T>
std::unique_ptr<Iteration<T>> general_hybrid(const Start<T>& start, const Operator<T>& l,
                                             const HybridPlan& plan);

}  // namespace wellposed::detail
