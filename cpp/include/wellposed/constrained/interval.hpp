// Bounds for a true x that is known to meet constraints.
#pragma once

#include "wellposed/constrained/solve.hpp"
#include "wellposed/spectral/interval.hpp"

namespace wellposed {

/// As for a Factorization, but under the constraints of `options`. It solves some hundreds of
/// problems like the one given, so A should be small.
Interval interval(const Operator<double>& a, VectorIn<double> b, double level,
                  const SolveOptions<double>& options);

}  // namespace wellposed
