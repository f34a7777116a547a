// Some neighbouring strips of a few images, copied so that they stay in cache for all the rays.
#pragma once

#include <algorithm>

#include "core/simd.hpp"
#include "operators/beam/geometry.hpp"

namespace wellposed::detail {

/// The most strips in a band. The part of them that some neighbouring rays cross then fills about a
/// third of the first cache.
inline constexpr int most_strips = 64;

/// A band of this size stays in the second cache. But it has at least so many strips, or the set-up
/// of each ray would take longer than its crossings.
inline constexpr Index band_bytes = 600 << 10;
inline constexpr Index fewest_strips = 32;

/// Each strip has its cells side by side, between zeros, so that no kernel tests for an edge.
template <class R, int Slices>
struct Band {
  /// The zeros on each side: room for a ray to leave the image, and for two registers beyond that.
  static constexpr Index margin = most_strips + 3 * lanes<R, widest_bytes>;

  /// Neighbours share their zeros. With an odd number of cache lines from one strip to the next,
  /// they do not compete for the same sets of the cache.
  static Index stride_for(Index n) {
    constexpr Index per_line = cache_line_bytes / sizeof(R);
    return (ceil_div(n + margin, per_line) | 1) * per_line;
  }
  static Index numbers_for(Index n, Index strips) {
    return margin + strips * Slices * stride_for(n);
  }

  /// The strips of each band, where the bands are shared evenly among so many threads.
  static Index height_for(Index n, int threads = 1) {
    const Index strip_bytes = Slices * stride_for(n) * Index{sizeof(R)};
    const Index most = std::clamp<Index>(band_bytes / strip_bytes, fewest_strips, most_strips);
    return ceil_div(n, threads * ceil_div(ceil_div(n, most), threads));
  }

  /// Of zeros, in `memory` with room for numbers_for(side, strips).
  Band(R* memory, Index side, bool steep, Index first_strip, Index strips)
      : n(side),
        stride(stride_for(side)),
        first(first_strip),
        count(strips),
        is_steep(steep),
        cells(memory + margin) {
    std::fill_n(memory, numbers_for(side, strips), R{});
  }

  /// Cell 0 of the band's strip k. The other slices follow at intervals of `stride`.
  R* strip(Index k) const { return cells + k * Slices * stride; }

  /// Whether something that lies from `low` to `low + width` in the first strip meets the image.
  bool is_met(double low, double slope, double width) const {
    const double last = low + slope * static_cast<double>(count - 1);
    return std::max(low, last) + width > -1 && std::min(low, last) < static_cast<double>(n);
  }

  /// Calls f(cell, pixel, slice) for each cell, in the order of the pixels in memory.
  template <class F>
  void for_cells(const BeamGeometry& geometry, const F& f) const {
    for (int slice = 0; slice < Slices; ++slice) {
      for (Index line = 0; line < (is_steep ? count : n); ++line) {
        R* own = (is_steep ? strip(line) : strip(0) + line) + slice * stride;
        const Index step = is_steep ? 1 : Slices * stride;
        const Index pixel =
            is_steep ? geometry.pixel(true, first + line, 0) : geometry.pixel(false, first, line);
        for (Index i = 0; i < (is_steep ? n : count); ++i) f(own[i * step], pixel + i, slice);
      }
    }
  }

  Index n, stride, first, count;
  bool is_steep;
  R* cells;
};

}  // namespace wellposed::detail
