// Sorts the rays by the kernel that is fastest for them.
#pragma once

#include "operators/beam/bundles.hpp"
#include "operators/beam/combs.hpp"

namespace wellposed::detail {

struct RayGroups {
  /// For registers of `width` numbers. With a width of 1, every ray is single.
  RayGroups(const BeamGeometry& geometry, int width);

  /// For judging whether they fit in memory.
  static constexpr double bytes_per_ray = 5 * sizeof(double);

  Path path(bool is_steep, Index ray) const {
    return {is_steep, starts[ray], slopes[ray], lengths[ray]};
  }

  /// The rays of one steepness. Those that miss the image may be left out.
  struct Family {
    std::vector<Bundle> bundles;
    std::vector<Index> outside_bundles;
    std::vector<Comb> combs;
    std::vector<Index> outside_combs;
  };

  std::vector<double> starts, slopes, lengths;  ///< Padded with a register's worth.
  std::array<Family, 2> families;               ///< Indexed by `is_steep`.
  Index teeth = 0;                              ///< Of all the combs.
};

}  // namespace wellposed::detail
