// From one array for each lane to registers, and back.
#pragma once

#include "core/tile.hpp"

namespace wellposed::detail {

/// target[i·target_step] gets entry i·step of each lane's array, for i below `count`.
template <class Doubles>
WELLPOSED_INLINE void gather_lanes(const double* const* arrays, Index offset, Index step,
                                   Index count, Doubles* target, Index target_step) {
  constexpr int width = sizeof(Doubles) / sizeof(double);
  if (step != 1 || count < width) {
    for (Index i = 0; i < count; ++i) {
      auto* entries = reinterpret_cast<double*>(target + i * target_step);
      for (int lane = 0; lane < width; ++lane) entries[lane] = arrays[lane][offset + i * step];
    }
    return;
  }
  for (Index next = 0; next < count; next += width) {
    const Index i = std::min(next, count - width);  // the last square may overlap the one before
    Doubles square[width];
#pragma GCC unroll 8
    for (int lane = 0; lane < width; ++lane)
      square[lane] = load<sizeof(Doubles)>(arrays[lane] + offset + i);
    transpose_packs(square);
#pragma GCC unroll 8
    for (int k = 0; k < width; ++k) target[(i + k) * target_step] = square[k];
  }
}

/// The same into the rows of a tile. `arrays` has one for each lane of the tile.
template <class At>
WELLPOSED_INLINE void gather_rows(At at, const double* const* arrays, Index step, Index count,
                                  DoubleRow* rows) {
  gather_lanes(arrays + at.first, 0, step, count, &at(*rows),
               sizeof(DoubleRow) / sizeof(NumbersOf<At>));
}

/// The other way, into contiguous arrays.
template <class At>
WELLPOSED_INLINE void scatter_rows(At at, const DoubleRow* rows, Index count,
                                   double* const* arrays) {
  using Doubles = NumbersOf<At>;
  constexpr int width = sizeof(Doubles) / sizeof(double);
  if (count < width) {
    for (Index lane = at.first; lane < at.first + width; ++lane) {
      for (Index i = 0; i < count; ++i) arrays[lane][i] = rows[i][lane];
    }
    return;
  }
  for (Index next = 0; next < count; next += width) {
    const Index i = std::min(next, count - width);
    Doubles square[width];
#pragma GCC unroll 8
    for (int k = 0; k < width; ++k) square[k] = at(rows[i + k]);
    transpose_packs(square);
#pragma GCC unroll 8
    for (int lane = 0; lane < width; ++lane) store(arrays[at.first + lane] + i, square[lane]);
  }
}

}  // namespace wellposed::detail
