// The small problem min ‖By − β₁e₁‖ to which k steps of bidiagonalization reduce a large one.
#pragma once

#include <vector>

#include "core/scalars.hpp"

namespace wellposed::detail {

/// α₁ … αₖ₊₁ and β₁ … βₖ₊₁ after k steps.
struct Bidiagonal {
  std::vector<double> alphas, betas;
  /// A singular value below this share of the greatest comes from rounding error, and not from A.
  double rounding = epsilon<double>;

  Index steps() const { return std::ssize(betas) - 1; }
};

/// A quadrature rule for how a vector's power is spread over the singular values of A. What the
/// nodes do not account for lies outside the range, or at singular values not yet reached.
struct PowerDistribution {
  Vector<double> nodes, amplitudes;
  double outside = 0;
  Vector<double> gains = {};  ///< With a penalty: ‖v‖/‖Lv‖ for the vector at each node.
};

/// The distribution of the vector that started the process, from its first `steps` steps.
PowerDistribution distribution_of(const Bidiagonal& b, Index steps);

/// The y that minimizes ‖By − β₁e₁‖² + λ²‖y‖², with B cut to its first `steps` columns.
Vector<double> projected_solution(const Bidiagonal& b, Index steps, double lam);

/// Bounds the relative distance of such a y, after all the steps, from the large problem's own
/// solution. `floor` is at most the least singular value of [A; λI].
double error_bound(const Bidiagonal& b, const Vector<double>& y, double floor);

}  // namespace wellposed::detail
