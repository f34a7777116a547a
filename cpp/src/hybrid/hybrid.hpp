// The engines of the hybrid method.
#pragma once

#include "iterative/iteration.hpp"
#include "operators/cosine_model.hpp"

namespace wellposed::detail {

/// What each needs for one column.
struct HybridSettings {
  double lam;  ///< Unknown if the rule is to choose it.
  Rule rule;
  RuleContext context;
  double noise_std, tolerance, max_memory;
  Index max_iter;

  bool uses_default() const { return std::isnan(lam) && std::holds_alternative<rules::Auto>(rule); }
};

/// For L = I, by Golub-Kahan bidiagonalization.
template <class T>
std::unique_ptr<Iteration<T>> bidiagonal_hybrid(const Start<T>& start,
                                                const HybridSettings& settings);

/// For any L, by a generalized Krylov subspace. The model may be null.
template <class T>
std::unique_ptr<Iteration<T>> general_hybrid(const Start<T>& start, const Operator<T>& l,
                                             const HybridSettings& settings,
                                             const CosineModel<T>* model);

/// Where λ comes from, if it is not given.
template <class T>
struct LamSource {
  /// A choice that was made without a solve. It holds if the solve leaves its residual norm.
  std::optional<Report> forecast;
  /// Another engine. Without a forecast it gives only λ, and in the place of a false one x too.
  std::function<std::unique_ptr<Iteration<T>>()> chooser;
};

/// For an image or a volume, by preconditioned conjugate gradients at one λ. A null `l` is the
/// identity.
template <class T>
std::unique_ptr<Iteration<T>> preconditioned_hybrid(const Start<T>& start, const Operator<T>* l,
                                                    const HybridSettings& settings,
                                                    const CosineModel<T>& model,
                                                    LamSource<T> source);

}  // namespace wellposed::detail
