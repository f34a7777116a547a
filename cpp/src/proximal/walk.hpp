// Searches along λ for methods whose every trial is a solve, which is cheapest next to the last.
#pragma once

#include "core/search.hpp"

namespace wellposed::detail {

/// Walks from `start` until the criterion has risen `patience` times in a row on both sides of its
/// least value, and returns the vertex of the parabola there. If it may not go on before that, it
/// returns the best λ so far.
Found walk_to_minimum(Curve criterion, double start, int patience, FunctionRef<bool()> may_go_on);

/// Walks from `start` until an increasing criterion changes its sign, and narrows that bracket.
Found walk_to_zero(Curve criterion, double start);

}  // namespace wellposed::detail
