#include "operators/beam/geometry.hpp"

#include <algorithm>
#include <numbers>

#include "core/errors.hpp"

namespace wellposed::detail {
namespace {

// Within these, every position on the detector is exact to far less than a pixel.
constexpr double finest_spacing = 1e-6;
constexpr double greatest_length = 1e12;

/// exp(iθ), exact at the multiples of 90°.
Complex direction(double degrees) {
  require(std::isfinite(degrees), "the angles must be finite");
  int quarters = 0;
  const double rest = std::remquo(degrees, 90.0, &quarters);
  const Complex turns[] = {{1, 0}, {0, 1}, {-1, 0}, {0, -1}};
  return times(std::polar(1.0, rest * std::numbers::pi / 180), turns[quarters & 3]);
}

}  // namespace

BeamGeometry::BeamGeometry(Index side, std::span<const double> angles, Index ray_count,
                           std::optional<double> axis, double pitch, std::optional<Fan> distances)
    : n(side),
      rays(ray_count),
      center(axis.value_or(static_cast<double>(ray_count - 1) / 2)),
      spacing(pitch),
      fan(distances),
      degrees(angles.begin(), angles.end()) {
  require(0 < n && n <= 1 << 24 && 0 < rays && rays <= 1 << 26,
          "n must be from 1 to 2^24, and the number of rays from 1 to 2^26");
  require(!degrees.empty(), "there must be at least one angle");
  require(finest_spacing <= spacing && spacing <= 1 / finest_spacing, "spacing must be from ",
          finest_spacing, " to ", 1 / finest_spacing, " pixels, got ", spacing);
  require(std::abs(center) <= greatest_length,
          "center must be a place on or near the detector, got ", center);
  if (fan) {
    const double corner = static_cast<double>(n) / std::numbers::sqrt2;
    require(corner <= fan->source && fan->source <= greatest_length,
            "source must be outside the image at every angle, from ", corner, " to ",
            greatest_length, " pixels from the axis; got ", fan->source);
    require(0 <= fan->detector && fan->detector <= greatest_length, "detector must be from 0 to ",
            greatest_length, " pixels beyond the axis, got ", fan->detector);
  }
  for (const double angle : degrees) directions.push_back(direction(angle));
}

Path BeamGeometry::path(Index i) const {
  // The ray is the line of the points p with p·normal = distance.
  Complex normal = directions[i / rays];
  double distance = offset(static_cast<double>(i % rays));
  if (fan) {
    const Complex turn(fan->source + fan->detector, -distance);
    const double reach = std::sqrt(abs2(turn));
    normal = times(normal, turn / reach);
    distance *= fan->source / reach;
  }
  const bool is_steep = std::abs(normal.real()) >= std::abs(normal.imag());
  const double major = is_steep ? normal.real() : normal.imag();
  const double slope = -(is_steep ? normal.imag() : normal.real()) / major;
  const double entry = distance / major + (1 - slope) * static_cast<double>(n) / 2;
  return {is_steep, entry + std::min(slope, 0.0), slope, 1 / std::abs(major)};
}

}  // namespace wellposed::detail
