#include "core/corner.hpp"

#include <algorithm>
#include <cmath>

namespace wellposed::detail {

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
  const Complex before = -chord(-1), after = chord(1);
  if (std::min(std::abs(before), std::abs(after)) < chord_length / 4) return 0;
  return std::arg(before / after);
}

Index find_corner(std::span<const Step> curve) {
  double sharpest = 0;
  for (Index k = 0; k < std::ssize(curve); ++k)
    sharpest = std::max(sharpest, turning_angle(curve, k));
  if (sharpest < 0.5) return -1;
  Index k = 0;
  while (turning_angle(curve, k) < 0.95 * sharpest) ++k;
  return k;
}

}  // namespace wellposed::detail
