// A stack's problems by their usual routes.
#pragma once

#include "solve/stack/stack.hpp"

namespace wellposed::detail {

/// Gives a problem NaN and its doubt.
template <class T>
void give_up(Index problem, StackOutput<T>& output);

/// Solves problems that have the same matrix, weights and bounds, as one batch.
template <class T>
void solve_alone(const StackCall<T>& call, std::span<const Index> problems, StackOutput<T>& output);

/// Adds the constraints to a small problem. If it has a rule, its report is that without them.
void solve_constrained(const StackCall<double>& call, Index problem, StackOutput<double>& output);

}  // namespace wellposed::detail
