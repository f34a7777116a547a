// Sorts the rays by the kernel that is fastest for them.
#pragma once

#include "operators/beam/bundles.hpp"
#include "operators/beam/combs.hpp"
#include "operators/beam/quartets.hpp"

namespace wellposed::detail {

struct RayGroups {
  /// For registers of `width` numbers. With a width of 1, there are no bundles or combs.
  RayGroups(const BeamGeometry& geometry, int width);

  /// For judging whether they fit in memory.
  static constexpr double bytes_per_ray = 5 * sizeof(double);

  Path path(bool is_steep, Index ray) const {
    return {is_steep, starts[ray], slopes[ray], lengths[ray]};
  }

  /// The rays of one steepness. Those that miss the image may be left out.
  struct Family {
    std::vector<QuartetRay> quartets;
    std::vector<Bundle> bundles;
    std::vector<Index> outside_bundles;
    std::vector<Comb> combs;
    std::vector<Index> outside_combs;
  };

  std::vector<double> starts, slopes, lengths;  ///< Padded with a register's worth.
  std::array<Family, 2> families;               ///< Indexed by `is_steep`.
  Index teeth = 0;                              ///< Of all the combs.
  Quartets quartets;
  /// The adjoint always takes the quartets. If the product does not, their rays are in bundles too.
  bool projects_by_quartets;

 private:
  /// Lists the rays of the quartets, and says for each ray of the scan whether it is among them.
  std::vector<bool> add_quartets(const BeamGeometry& geometry);
};

/// One of so many equal parts of a list.
template <class Item>
std::span<const Item> share_of(const std::vector<Item>& items, int part, int parts) {
  const Index count = std::ssize(items);
  return {items.begin() + count * part / parts, items.begin() + count * (part + 1) / parts};
}

}  // namespace wellposed::detail
