// The views of a scan that come in fours, where a turn or a reflection of the square image takes
// the first into the others. Such views cross the pixels with the same lengths. Most scans with
// evenly spaced angles consist of them.
#pragma once

#include <array>
#include <vector>

#include "operators/beam/geometry.hpp"

namespace wellposed::detail {

/// One of the eight symmetries of the square: a reflection in its horizontal axis, if any, and then
/// so many quarter turns anticlockwise.
struct SquareSymmetry {
  bool reflects = false;
  int turns = 0;

  double of_angle(double degrees) const { return (reflects ? -degrees : degrees) + 90 * turns; }
  /// The pixel to which it takes a cell of a strip.
  Index of_cell(const BeamGeometry& geometry, bool is_steep, Index strip, Index cell) const;
};

struct Quartets {
  std::array<SquareSymmetry, 4> symmetries;  ///< The first is the identity.
  /// For each quartet, the first ray of each of its views.
  std::vector<std::array<Index, 4>> first_rays;
};

Quartets find_quartets(const BeamGeometry& geometry);

/// Ray `number` of each view of a quartet.
struct QuartetRay {
  Index quartet, number;
};

}  // namespace wellposed::detail
