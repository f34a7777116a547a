// The adjoint product for parallel rays, with a register's worth of neighbouring cells at once.
//
// If the rays are at least a cell apart, each cell meets at most two of them, and N neighbouring
// cells at most N + 1 neighbouring rays. A ray's share in a cell is a trapezoid in their distance.
// So each cell fetches its two rays by a load and a permutation, and nothing is scattered.
#pragma once

#include "operators/beam/band.hpp"
#include "operators/beam/fixed_point.hpp"

namespace wellposed::detail {

/// Evenly spaced parallel rays, which are its teeth. They are counted in the order of the cells,
/// and go on with zeros past the ends of the detector, so that they cover the image.
struct Comb {
  /// Of the rays `first_ray`, `first_ray + ray_step`, … of the sinogram, with the path of the first
  /// and the cells from one to the next. Its teeth will lie in an array from `place` on.
  Comb(Index n, Index first_ray, Index ray_step, Index rays, const Path& path, double gap,
       Index place);

  /// Calls f(place in that array, ray) for each tooth that is a ray.
  template <class F>
  void for_rays(const F& f) const {
    for (Index i = 0; i < ray_count; ++i) f(first_place + i, ray + i * step);
  }

  /// In teeth: where the first ray that can reach cell 0 of strip 0 lies in the array, rounded
  /// down, and how that moves.
  double origin, per_strip, per_cell;
  double top;     ///< The height of the trapezoid, which is also the width of its ramps, in teeth.
  double factor;  ///< Turns that height into the ray's length.
  Index begin, end;  ///< Of its teeth in the array.
  Index first_place, ray, step, ray_count;
};

/// Adds to one register's worth of cells of each strip, from `cell` on. The teeth of each slice lie
/// `teeth_stride` after those of the last.
template <int Bytes, class R, int Slices>
WELLPOSED_INLINE void spread_comb(const Band<R, Slices>& band, Index cell, const Comb& comb,
                                  const R* teeth, Index teeth_stride) {
  using Fixed = FixedPoint<R, Bytes>;
  using Numbers = Pack<R, Bytes>;
  const auto lane_offsets = Fixed::from(comb.per_cell * lane_numbers<Fixed::width>());
  const double lowest = comb.origin + comb.per_strip * static_cast<double>(band.first) +
                        comb.per_cell * static_cast<double>(cell);
  const auto origin = static_cast<Index>(lowest);
  FixedScalar window(lowest - static_cast<double>(origin));
  const FixedScalar advance(comb.per_strip);

  const Numbers top = Numbers{} + static_cast<R>(comb.top);
  const auto base = static_cast<R>(comb.top + comb.per_cell);
  teeth += comb.begin + origin;
  R* cells = band.strip(0) + cell;
  const Index stride = band.stride;
  for (Index k = band.count; k > 0; --k, window += advance) {
    const auto position =
        lane_offsets + static_cast<typename Fixed::Word>(window.fraction(Fixed::fraction_bits));
    const auto lane = Fixed::whole(position);
    const Numbers rising = 1 - Fixed::fraction(position);
    const Numbers falling = base - rising;
    const Numbers share = greater(lesser(lesser(rising, top), falling), Numbers{});
    const Numbers next_share = greater(falling - 1, Numbers{});
    const R* near = teeth + window.whole();
    for (int slice = 0; slice < Slices; ++slice, cells += stride, near += teeth_stride) {
      store(cells, load<Bytes>(cells) + share * pick_lanes(load<Bytes>(near), lane) +
                       next_share * pick_lanes(load<Bytes>(near + 1), lane));
    }
  }
}

}  // namespace wellposed::detail
