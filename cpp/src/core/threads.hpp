// All of the library's threading. Without OpenMP everything here runs on the calling thread.
#pragma once

#include "core/function_ref.hpp"
#include "wellposed/core/types.hpp"

namespace wellposed::detail {

/// The threads on offer: 1 inside a parallel region and in the child of a fork.
int max_threads();

/// Sets that number, for the calling thread alone.
void set_threads(int count);

/// Says that this process is the child of a fork that came before the library was loaded.
void note_fork();

/// How many threads repay their start-up on a job of about `operations` multiply-adds.
int threads_for(double operations);

/// Passing one number through memory takes as long as this many multiply-adds.
inline constexpr double copy_cost = 4;

/// Like threads_for, for one pass over `entries` numbers in memory.
inline int threads_to_copy(Index entries) {
  return threads_for(copy_cost * static_cast<double>(entries));
}

/// Calls body(part) for part = 0 … parts − 1, each on its own thread. Exceptions reach the caller.
void parallel(int parts, FunctionRef<void(int part)> body);

/// Calls body(begin, end) on `parts` consecutive ranges that cover [0, size).
template <class Body>
void parallel_ranges(int parts, Index size, const Body& body) {
  if (parts == 1) return body(Index{0}, size);
  parallel(parts, [&](int part) { body(size * part / parts, size * (part + 1) / parts); });
}

/// Calls body(first, count) on pieces of [0, size) that fit in the first cache, from as many
/// threads as a pass over that many numbers repays.
template <class Body>
void parallel_pieces(Index size, const Body& body) {
  constexpr Index piece = 1024;
  parallel_ranges(threads_to_copy(size), size, [&](Index begin, Index end) {
    for (; begin < end; begin += piece) body(begin, std::min(piece, end - begin));
  });
}

/// Hands tasks 0 … count − 1 to `threads` workers as they fall idle. Can be interrupted.
void parallel_tasks(int threads, Index count, FunctionRef<void(Index task, int worker)> body);

}  // namespace wellposed::detail
