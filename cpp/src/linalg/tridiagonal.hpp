// The problem min ‖Ty − βe₁‖, with T symmetric and tridiagonal, to which Lanczos' process reduces
// one with a symmetric A.
#pragma once

#include "linalg/bidiagonal.hpp"

namespace wellposed::detail {

struct Tridiagonal {
  Vector<double> diagonal, below;
  double beta;
};

/// How the power of βe₁ is spread over all the singular values of T, in descending order.
PowerDistribution distribution_of(const Tridiagonal& t);

/// The y that minimizes ‖Ty − βe₁‖² + λ²‖y‖², for a T of full rank.
Vector<double> projected_solution(const Tridiagonal& t, double lam);

}  // namespace wellposed::detail
