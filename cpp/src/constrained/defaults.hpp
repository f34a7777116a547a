// The sizes and tolerances by which Tikhonov's problem is routed, in C++ and in Python alike.
#pragma once

#include <algorithm>

#include "wellposed/core/types.hpp"

namespace wellposed::detail {

/// On ‖Sᴴr‖ / (‖S‖‖r‖) for the stack S = [A; λL]. A large problem with bounds converges so slowly
/// that it gets the looser one, unless the caller names the solver.
inline constexpr double stack_tolerance = 1e-10;
inline constexpr double large_bounded_tolerance = 1e-7;

/// On the relative error of x, where a rule chooses λ. That is itself uncertain by far more.
inline constexpr double error_beside_choice = 2e-3;

/// The most steps. Both are several times what the benchmark's largest problems take.
inline constexpr Index stack_steps = 10'000;
inline constexpr Index hybrid_steps = 5'000;

/// Whether the SVD of an m × n matrix is likely to beat an iterative method, which must run once
/// for each column of b.
inline bool affords_svd(double m, double n, double columns, bool is_dense) {
  // The sides of the largest square matrices. A dense one gets more room, because its products are
  // dear and its rank is often low. The SVDs of these take about a minute and two seconds.
  constexpr double dense_side = 5000;
  constexpr double operator_side = 1500;
  // An operator must also be formed as a matrix, which should take at most 256 MiB.
  constexpr double most_entries = 1 << 25;
  // Beyond this many, the columns of an iteration share their passes over A too.
  constexpr double most_sharers = 20;

  const double work = m * n * std::min(m, n) / std::min(columns, most_sharers);
  const double side = is_dense ? dense_side : operator_side;
  return work <= side * side * side && (is_dense || m * n <= most_entries);
}

}  // namespace wellposed::detail
