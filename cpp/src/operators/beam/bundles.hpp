// The product with a register's worth of neighbouring rays at once.
//
// In one strip, N neighbouring rays meet at most 2N neighbouring cells. So two loads and two
// permutations of their lanes fetch all that the rays need, and nothing is gathered from memory.
#pragma once

#include <array>

#include "operators/beam/band.hpp"
#include "operators/beam/fixed_point.hpp"

namespace wellposed::detail {

/// Consecutive rays of one steepness. In every strip they lie at most `width` cells above the line
/// start + slope·strip, which is less than 2N − 2.
struct Bundle {
  Index first;
  int count;
  double start, slope, width;
};

/// Σ share·cell over a band, with one ray in each lane, for each slice. `starts` and `slopes` are
/// those of the bundle's paths, with anything finite after them.
template <int Bytes, class R, int Slices>
WELLPOSED_INLINE std::array<Pack<R, Bytes>, Slices> sum_bundle(const Band<R, Slices>& band,
                                                               const Bundle& bundle,
                                                               const double* starts,
                                                               const double* slopes) {
  using Fixed = FixedPoint<R, Bytes>;
  using Numbers = Pack<R, Bytes>;
  constexpr int doubles_bytes = Fixed::width * sizeof(double);
  const auto first = static_cast<double>(band.first);
  const double lowest = bundle.start + bundle.slope * first;
  const double origin = std::floor(lowest);
  const auto slope = load<doubles_bytes>(slopes);

  // A ray at the fraction f of a cell has the share max(0, 1 − (1 − f)·rate) in the next one.
  const Numbers narrow_slope = __builtin_convertvector(slope, Numbers);
  const Numbers rate = 1 / greater(narrow_slope, -narrow_slope);
  const Numbers intercept = 1 - rate;

  auto position = Fixed::from(load<doubles_bytes>(starts) + slope * first - origin);
  const auto advance = Fixed::from(slope);
  FixedScalar window(lowest - origin);
  const FixedScalar window_advance(bundle.slope);

  std::array<Numbers, Slices> sums{}, next_sums{};
  const R* strip = band.strip(0) + static_cast<Index>(origin);
  const Index stride = band.stride;
  for (Index k = band.count; k > 0; --k) {
    const auto lane = Fixed::whole(position) - static_cast<typename Fixed::Word>(window.whole());
    const Numbers next_share = greater(Fixed::fraction(position) * rate + intercept, Numbers{});
    for (int slice = 0; slice < Slices; ++slice, strip += stride) {
      const Numbers low = load<Bytes>(strip + window.whole());
      const Numbers high = load<Bytes>(strip + window.whole() + Fixed::width);
      sums[slice] += (1 - next_share) * pick_lanes(low, high, lane);
      next_sums[slice] += next_share * pick_lanes(low, high, lane + 1);
    }
    position += advance;
    window += window_advance;
  }
  for (int slice = 0; slice < Slices; ++slice) sums[slice] += next_sums[slice];
  return sums;
}

}  // namespace wellposed::detail
