// AᴴA and LᴴL as near as the cosine transform can diagonalize them, to precondition with.
//
// A preconditioner changes the iterates. So it is for solving at a λ, and never for a method whose
// number of steps is its parameter.
#pragma once

#include "operators/protocol.hpp"
#include "transforms/cosine_transform.hpp"

namespace wellposed::detail {

/// MᴴM ≈ unit²·Cᵀ diag(values) C
struct Symbol {
  Vector<double> values;
  double unit = 1;
};

/// Threads may share one.
template <class T>
class CosineModel {
 public:
  /// Null unless A has a stationary part on a large grid, and L acts alike all over that grid. A
  /// null `l` is the identity. It takes two products with A.
  static std::shared_ptr<const CosineModel> of(const Operator<T>& a, const Operator<T>* l);

  /// P = Cᵀ diag(a + λ²l + μ)^(−1/2), up to a factor, with which [A; λL]·P is well conditioned. μ
  /// is `damping` times the greatest a. Null for a λ so small that the penalty's say in x would be
  /// lost. The model must outlive it.
  Shared<T> preconditioner(double lam, double damping = 0) const;

  /// Of [A; λL], roughly.
  double condition(double lam) const;

  /// Whether the model of an operator, which is one of the two, holds to rounding error.
  bool is_exact(const Operator<T>& m, const Symbol& symbol) const;

  CosineTransform<T> transform;
  Symbol a, l;
  bool is_aliased;  ///< Whether a floor stands in for A at the high frequencies.
};

}  // namespace wellposed::detail
