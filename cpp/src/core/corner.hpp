// The corner of an L-curve that is known only at some points.
#pragma once

#include <span>

#include "wellposed/core/solution.hpp"

namespace wellposed::detail {

/// How far the curve (log residual, log solution norm) turns from falling residual towards growing
/// norm at point k, in radians. The angle is between chords of a fixed length, so that kinks on a
/// smaller scale do not count. It is zero where there is no room for the chords.
double turning_angle(std::span<const Step> curve, Index k);

/// That length, on the logarithmic axes.
inline constexpr double chord_length = 0.4;

/// The earliest point that turns about as sharply as any, or −1 if none turns enough to be a
/// corner.
Index find_corner(std::span<const Step> curve);

}  // namespace wellposed::detail
