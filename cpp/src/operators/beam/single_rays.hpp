// One ray through a band. This serves any ray on any processor.
#pragma once

#include <array>

#include "operators/beam/band.hpp"

namespace wellposed::detail {

/// The crossings of a ray that meets the band, worked out in one loop that vectorizes.
template <class R, int Slices>
class SingleRay {
 public:
  using Values = std::array<R, Slices>;

  WELLPOSED_INLINE SingleRay(const Band<R, Slices>& band, const Path& path) : band_(band) {
    const double rate = path.rate();
    const auto first = static_cast<int>(band.first);
    const auto step = static_cast<int>(Slices * band.stride);
    for (int k = 0, count = static_cast<int>(band.count); k < count; ++k) {
      const Crossing crossing = crossing_at(path.position(first + k), rate);
      places_[k] = k * step + crossing.cell;
      shares_[k] = static_cast<R>(crossing.share);
    }
  }

  /// Σ share·cell, for each slice.
  WELLPOSED_INLINE Values sum() const {
    Values result;
    for (int slice = 0; slice < Slices; ++slice) {
      const R* cells = band_.cells + slice * band_.stride;
      const auto term = [&](Index k) { return shares(k) * load<pair_bytes>(cells + places_[k]); };
      Pair even{}, odd{};  // two chains hide the latency of the additions
      Index k = 0;
      for (; k + 2 <= band_.count; k += 2) {
        even += term(k);
        odd += term(k + 1);
      }
      if (k < band_.count) even += term(k);
      result[slice] = (even + odd)[0] + (even + odd)[1];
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
      R* at = cells + places_[k];
      for (int slice = 0; slice < Slices; ++slice, at += stride) {
        store(at, load<pair_bytes>(at) + values[slice] * both);
      }
    }
  }

 private:
  static constexpr int pair_bytes = 2 * sizeof(R);
  using Pair = Pack<R, pair_bytes>;

  WELLPOSED_INLINE Pair shares(Index k) const { return shares_[k] * Pair{1, -1} + Pair{0, 1}; }

  const Band<R, Slices>& band_;
  int places_[most_strips];
  R shares_[most_strips];
};

}  // namespace wellposed::detail
