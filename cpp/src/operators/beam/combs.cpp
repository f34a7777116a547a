#include "operators/beam/combs.hpp"

namespace wellposed::detail {

Comb::Comb(Index n, Index first_ray, Index ray_step, Index rays, const Path& path, double gap,
           Index place)
    : per_strip(-path.slope / std::abs(gap)),
      per_cell(1 / std::abs(gap)),
      top(std::abs(per_strip)),
      factor(path.length / top),
      begin(place) {
  // With the first ray as tooth 0, a tooth reaches the cell if it lies beyond this.
  const double threshold = -(path.start + std::abs(path.slope)) * per_cell;
  const auto last = static_cast<double>(n - 1);
  const double spare = 2;  // one against rounding, and one for the second ray
  const double lowest = std::floor(threshold + std::min(0.0, per_strip * last)) - spare;
  origin = threshold + 1 - lowest;
  const double highest = origin + std::max(0.0, per_strip * last) + per_cell * last;
  const double teeth = std::ceil(highest) + spare + lanes<float, widest_bytes>;
  end = begin + static_cast<Index>(teeth);

  // The rays are the teeth from 0 up, or from 0 down if they run against the cells.
  const auto others = static_cast<double>(rays - 1);
  const double from = clipped(gap > 0 ? 0 : -others, lowest, lowest + teeth);
  const double to = clipped(gap > 0 ? others + 1 : 1, lowest, lowest + teeth);
  first_place = begin + static_cast<Index>(from - lowest);
  ray_count = static_cast<Index>(to - from);
  step = gap > 0 ? ray_step : -ray_step;
  ray = first_ray + (ray_count > 0 ? static_cast<Index>(from) * step : 0);
}

}  // namespace wellposed::detail
