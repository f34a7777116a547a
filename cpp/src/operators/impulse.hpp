// Telling by its responses to impulses whether an operator acts alike all over a grid.
#pragma once

#include <span>

#include "core/reductions.hpp"

namespace wellposed::detail {

/// The flat index of the centre of a row-major grid, moved by `shift` along every axis.
inline Index centre_of(std::span<const Index> grid, Index shift = 0) {
  Index index = 0;
  for (const Index n : grid) index = index * n + n / 2 + shift;
  return index;
}

/// Whether `moved` is `response`, `offset` entries further on.
template <class T>
bool is_shifted_copy(const Vector<T>& response, const Vector<T>& moved, Index offset) {
  constexpr double allowed = 0.02;  // the edges of the grid make the two differ a little
  const Index overlap = response.size() - offset;
  const Vector<T> change = moved.tail(overlap) - response.head(overlap);
  return norm(change) < allowed * norm(response);
}

}  // namespace wellposed::detail
