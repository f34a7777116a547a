// One-dimensional searches over a positive parameter, on a logarithmic scale.
#pragma once

#include <cmath>

#include <numbers>

#include "core/function_ref.hpp"
#include "core/instruction_set.hpp"
#include "wellposed/core/types.hpp"

namespace wellposed::detail {

using Curve = FunctionRef<double(double)>;

struct Range {
  double low, high;
};

enum class Edge { none, low, high };

struct Found {
  double at;
  Edge edge = Edge::none;
};

/// Values of a criterion that are this close, relative to their size, differ by rounding error.
inline constexpr double criterion_rounding = 1e-12;

inline bool clearly_below(double a, double b) { return a < b - criterion_rounding * std::abs(a); }

// In the logarithm. A filter factor takes about a decade of λ to fall from 0.9 to 0.1, and no
// criterion built on filter factors has features much narrower than that.
inline constexpr double grid_step = std::numbers::ln10 / 8;

// A dip is narrowed by parabolas on each of these steps. One is fitted again about its vertex, up
// to so many times, until that moves by at most the first number of steps. A move of over the
// second number is not to be trusted.
inline constexpr double refinement_steps[] = {grid_step / 8, grid_step / 256};
inline constexpr int most_refits = 3;
inline constexpr double settled_shift = 1;
inline constexpr double trusted_shift = 8;

/// Where the parabola through (−1, left), (0, 0) and (1, right) has its vertex.
template <class Number>
WELLPOSED_INLINE Number vertex_shift(Number left, Number right) {
  return (left - right) / (2 * (left + right));
}

/// The global minimum of f on a grid over `range`, refined. While the minimum lies on an edge the
/// grid grows that way, as far as `limits`. Of equal values the leftmost wins.
Found minimize(Curve f, Range range, Range limits);

/// That grid, which has one point more than steps. It is laid from the upper end, which rounding
/// errors in small singular values cannot move.
Vector<double> search_grid(Range range);
int grid_steps(Range range);

/// The root of an increasing f, or the edge of `range` beyond which it lies.
Found find_root(Curve f, Range range, double tolerance = criterion_rounding);

}  // namespace wellposed::detail
