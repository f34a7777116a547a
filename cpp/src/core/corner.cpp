#include "core/corner.hpp"

#include <algorithm>
#include <cmath>

namespace wellposed::detail {
namespace {

/// A chord that the end of the curve cuts shorter than this has no reliable direction.
constexpr double shortest_chord = chord_length / 4;

/// In radians: about a third of the right angle of an ideal L.
constexpr double least_corner_angle = 0.5;

/// Neighbouring points share the turn of a corner to within this, and the first regularizes most.
constexpr double nearly_sharpest = 0.95;

}  // namespace

double turning_angle(std::span<const Step> curve, Index k) {
  // From point k to the first point in a direction that is far enough away, or else to the last.
  const auto chord = [&](Index direction) {
    Complex reach = 0;
    for (Index j = k + direction; 0 <= j && j < std::ssize(curve); j += direction) {
      const Complex next(std::log(curve[j].residual_norm / curve[k].residual_norm),
                         std::log(curve[j].solution_norm / curve[k].solution_norm));
      if (!std::isfinite(std::norm(next))) break;
      reach = next;
      if (std::abs(reach) >= chord_length) break;
    }
    return reach;
  };
  const Complex before = -chord(-1);
  const Complex after = chord(1);
  if (std::min(std::abs(before), std::abs(after)) < shortest_chord) return 0;
  return std::arg(before / after);
}

Index find_corner(std::span<const Step> curve) {
  double sharpest = 0;
  for (Index k = 0; k < std::ssize(curve); ++k) {
    sharpest = std::max(sharpest, turning_angle(curve, k));
  }
  if (sharpest < least_corner_angle) return -1;
  Index k = 0;
  while (turning_angle(curve, k) < nearly_sharpest * sharpest) ++k;
  return k;
}

}  // namespace wellposed::detail
