// A stack's problems by their usual routes.
#pragma once

#include "solve/stack/stack.hpp"

namespace wellposed::detail {

/// Gives a problem NaN and its doubt.
template <class T>
void give_up(Index problem, StackOutput<T>& output);

/// Whether its matrix and the data that count are finite, and there are any of those.
template <class T>
bool is_solvable(const StackCall<T>& call, Index problem);

/// Solves problems that have the same matrix, weights and bounds, as one batch.
template <class T>
void solve_alone(const StackCall<T>& call, std::span<const Index> problems, StackOutput<T>& output);

/// Solves a small problem that has a unique solution under its constraints. If it has a rule, its
/// report is that without them on entry.
void solve_constrained(const StackCall<double>& call, Index problem, StackOutput<double>& output);

}  // namespace wellposed::detail
