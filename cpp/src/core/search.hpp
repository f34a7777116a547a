// One-dimensional searches over a positive parameter, on a logarithmic scale.
#pragma once

#include <cmath>

#include "core/function_ref.hpp"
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

/// The global minimum of f on a grid over `range`, refined. While the minimum lies on an edge the
/// grid grows that way, as far as `limits`. Of equal values the leftmost wins.
/// `on_grid` may hold the values of f on search_grid(range).
Found minimize(Curve f, Range range, Range limits, std::span<const double> on_grid = {});

Vector<double> search_grid(Range range);

/// The root of an increasing f, or the edge of `range` beyond which it lies.
Found find_root(Curve f, Range range, double tolerance = criterion_rounding);

}  // namespace wellposed::detail
