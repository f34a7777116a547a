// The automatic penalty for a signal whose A is too large to factorize.
#pragma once

#include "wellposed/iterative/methods.hpp"

namespace wellposed::detail {

/// Solves with L = I and with first differences. A column gets the second if its GCV is clearly
/// lower, and its noise is white. Of the options it reads x0, the noise, `missing` and `max_iter`.
template <class T>
Solution<T> solve_by_comparison(const Operator<T>& a, const MatrixView<T>& b, const Rule& rule,
                                const IterativeOptions<T>& options, double tolerance);

}  // namespace wellposed::detail
