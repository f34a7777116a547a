// Where the rays of a scanner run, and how each crosses the pixels.
#pragma once

#include <array>
#include <numbers>
#include <optional>
#include <vector>

#include "core/instruction_set.hpp"
#include "core/scalars.hpp"

namespace wellposed::detail {

inline constexpr double degrees_per_radian = 180 / std::numbers::pi;

/// A ray is followed along the axis that it is nearer to, one strip of pixels at a time, so that it
/// meets at most two cells of each strip. For a steep ray the strips are the rows from the bottom
/// up, and the cells run from the left. For any other, the two change places.
struct Path {
  bool is_steep;
  double start;   ///< Its least position across the first strip, in cells.
  double slope;   ///< How far that moves from one strip to the next. At most 1 in size.
  double length;  ///< Of the ray within one strip.

  double position(double strip) const { return start + slope * strip; }

  /// The strips that it takes to cross one cell. Infinity would give 0·∞.
  double rate() const {
    return slope == 0 ? std::numeric_limits<double>::max() : 1 / std::abs(slope);
  }
};

/// A ray's length in a strip is shared between one cell and the next.
struct Crossing {
  int cell;
  double share;  ///< Of the first.
};

/// A ray along an edge belongs to the cell after it. Below −1, all goes to a cell outside the
/// image.
WELLPOSED_INLINE Crossing crossing_at(double position, double rate) {
  const int next = static_cast<int>(position + 1);
  const double share = (next - position) * rate;
  return {next - 1, share < 1 ? share : 1};
}

/// The distances of a fan's source and of its flat detector from the axis.
struct Fan {
  double source, detector;
};

/// The rays through an n × n image, view by view. Lengths are in pixels.
struct BeamGeometry {
  /// It checks its arguments. Without a fan the rays are parallel.
  BeamGeometry(Index side, std::span<const double> angles, Index ray_count,
               std::optional<double> axis, double pitch, std::optional<Fan> distances);

  Index views() const { return std::ssize(degrees); }
  Index size() const { return views() * rays; }

  /// Where ray j of a view meets the detector.
  double offset(double j) const { return (j - center) * spacing; }
  /// How much larger a thing on the axis appears on the detector.
  double magnification() const { return fan ? 1 + fan->detector / fan->source : 1; }
  /// The angle in radians by which ray j is turned clockwise from the central one.
  double tilt(double j) const {
    return fan ? std::atan(offset(j) / (fan->source + fan->detector)) : 0;
  }

  /// Of ray i, counted over all views.
  Path path(Index i) const;

  /// The index in the row-major image of a cell of a strip.
  Index pixel(bool is_steep, Index strip, Index cell) const {
    return is_steep ? (n - 1 - strip) * n + cell : (n - 1 - cell) * n + strip;
  }

  Index n, rays;
  std::array<Index, 2> grid{n, n};
  double center, spacing;
  std::optional<Fan> fan;
  std::vector<double> degrees;
  std::vector<Complex> directions;  ///< exp(iθ), along the detector.
};

}  // namespace wellposed::detail
