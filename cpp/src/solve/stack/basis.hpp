// The unknowns that the lanes solve for: x = prior + Tz.
//
// With a penalty, T is a basis of its null space and then its pseudoinverse, so the penalty on the
// rest of z is the identity. A shared A has T cut to the directions that it can see.
#pragma once

#include <optional>

#include "linalg/weighted_qr.hpp"
#include "solve/stack/stack.hpp"

namespace wellposed::detail {

/// What the problems of a tile must have in common.
struct WeightKind {
  Index present;          ///< How many data have any weight.
  bool are_mild = false;  ///< Whether the weights suit the basis' `shared_qr`.

  auto operator<=>(const WeightKind&) const = default;
};

struct StackBasis {
  /// Nothing if the problems are too large for the lanes, or do not suit them.
  static std::optional<StackBasis> of(const StackCall<double>& call);

  /// The most singular values that a problem has.
  Index terms() const { return std::min(rows, columns) - nullity; }

  Index rows, columns;  ///< Of AT.
  Index nullity = 0;
  Matrix<double> t = {};                   ///< Empty for the identity.
  Matrix<double> shared_product = {};      ///< (AT)ᵀ, if A is shared.
  std::optional<SharedQr> shared_qr = {};  ///< Of that AT, if it is tall and has own weights.
  bool has_penalty = false;
  double inverse_norm = 1;  ///< The Frobenius norm of the pseudoinverse.
  double tolerance = 0;     ///< For the rank, relative to σ₁.
  double precision = 0;     ///< Of the entries of A, and at least that of a double.
};

}  // namespace wellposed::detail
