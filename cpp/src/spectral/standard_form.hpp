// Turns min ‖Ax − b‖² + λ²‖Lx‖² into the same problem with L = I.
//
// With N a basis of the null space of L, x = L_A⁺ x̄ + N(AN)⁺b, where L_A⁺ = (I − N(AN)⁺A) L⁺ and x̄
// solves the problem for Ā = A L_A⁺.
#pragma once

#include <optional>

#include "core/errors.hpp"
#include "linalg/dense.hpp"
#include "operators/protocol.hpp"

namespace wellposed::detail {

struct NotUnique : Unsolvable {
  NotUnique()
      : Unsolvable(
            "the solution is not unique: the null spaces of A and L overlap; use an L that "
            "penalizes what A cannot see, such as a lower order or a Sobolev norm") {}
};

/// The pseudoinverse of L, up to an isometry on its right, and its null space.
template <class T>
struct InversePenalty {
  Shared<T> inverse;  ///< n × rank(L)
  Matrix<T> null;     ///< Orthonormal columns.
  double condition;
};

/// Forming AL⁺ loses as many digits as L's condition number has, and may lose half. The GSVD loses
/// none, but is dense.
inline constexpr double formable_condition = 1e8;

/// For a banded L, in O(n · width²) and with no dense factorization. Returns nothing if L is not
/// banded, or if its condition number is above `limit`.
template <class T>
std::optional<InversePenalty<T>> invert_banded(const Operator<T>& l, double limit);

/// For any L, by its SVD.
template <class T>
InversePenalty<T> invert_dense(const Operator<T>& l);

/// The part of the problem in the null space of L, which is never regularized: x₀ = X Uᴴb.
template <class T>
struct NullPart {
  NullPart(const Operator<T>& a, const InversePenalty<T>& l);

  Qr<T> qr;     ///< of AN
  Matrix<T> U;  ///< An orthonormal basis of the range of AN.
  Matrix<T> X;  ///< AX = U
  Matrix<T> Z;  ///< AᴴU

  /// x ← (I − N(AN)⁺A) x, or the adjoint of that.
  void project(bool adjoint, MatrixOut<T> x) const;
};

}  // namespace wellposed::detail
