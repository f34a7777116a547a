// One ray through a band. This serves any ray on any processor.
#pragma once

#include <array>

#include "operators/beam/band.hpp"

namespace wellposed::detail {

/// Where a ray that meets a band crosses each strip, worked out in one loop that vectorizes.
template <class R>
struct Crossings {
  template <class Cell, int Slices>
  WELLPOSED_INLINE Crossings(const Band<Cell, Slices>& band, const Path& path) {
    const double rate = path.rate();
    const auto first = static_cast<int>(band.first);
    const auto step = static_cast<int>(Slices * band.stride);
    for (int k = 0, count = static_cast<int>(band.count); k < count; ++k) {
      const Crossing crossing = crossing_at(path.position(first + k), rate);
      places[k] = k * step + crossing.cell;
      shares[k] = static_cast<R>(crossing.share);
    }
  }

  int places[most_strips];  ///< Of the first of its two cells, from the band's cell 0.
  R shares[most_strips];    ///< Of that cell.
};

/// Σ term(k) for k below `count`. Two chains hide the latency of the additions.
template <class Term>
WELLPOSED_INLINE auto sum_over(Index count, const Term& term) {
  decltype(term(0)) even{}, odd{};
  Index k = 0;
  for (; k + 2 <= count; k += 2) {
    even += term(k);
    odd += term(k + 1);
  }
  if (k < count) even += term(k);
  return even + odd;
}

template <class R, int Slices>
class SingleRay {
 public:
  using Values = std::array<R, Slices>;

  WELLPOSED_INLINE SingleRay(const Band<R, Slices>& band, const Path& path)
      : band_(band), crossings_(band, path) {}

  /// Σ share·cell, for each slice.
  WELLPOSED_INLINE Values sum() const {
    Values result;
    for (int slice = 0; slice < Slices; ++slice) {
      const R* cells = band_.cells + slice * band_.stride;
      const Pair sums = sum_over(band_.count, [&](Index k) WELLPOSED_INLINE_LAMBDA {
        return shares(k) * load<pair_bytes>(cells + crossings_.places[k]);
      });
      result[slice] = sums[0] + sums[1];
    }
    return result;
  }

  /// cell += share·value, for each slice.
  WELLPOSED_INLINE void spread(const Values& values) const {
    R* const cells = band_.cells;
    const Index stride = band_.stride;
#pragma GCC unroll 4
    for (Index k = 0, count = band_.count; k < count; ++k) {
      const Pair both = shares(k);
      R* at = cells + crossings_.places[k];
      for (int slice = 0; slice < Slices; ++slice, at += stride) {
        store(at, load<pair_bytes>(at) + values[slice] * both);
      }
    }
  }

 private:
  static constexpr int pair_bytes = 2 * sizeof(R);
  using Pair = Pack<R, pair_bytes>;

  WELLPOSED_INLINE Pair shares(Index k) const {
    return crossings_.shares[k] * Pair{1, -1} + Pair{0, 1};
  }

  const Band<R, Slices>& band_;
  Crossings<R> crossings_;
};

}  // namespace wellposed::detail
