#include "operators/beam/quartets.hpp"

#include <cmath>
#include <map>
#include <utility>

namespace wellposed::detail {
namespace {

/// Angles this close, in degrees, differ by a few rounding errors of 360.
constexpr double angle_rounding = 2e-13;

/// The views that are in no quartet yet, by their angles from −180° to 180°.
using FreeViews = std::multimap<double, Index>;

double reduced(double degrees) { return std::remainder(degrees, 360.0); }

/// Of these symmetries, up to four that take an angle into different free views, and those views.
struct Images {
  Images(FreeViews& views, double degrees, std::span<const SquareSymmetry> candidates) {
    for (const SquareSymmetry& symmetry : candidates) {
      const double angle = reduced(symmetry.of_angle(degrees));
      const auto view = views.lower_bound(angle - angle_rounding);
      if (view == views.end() || view->first > angle + angle_rounding || are_four() ||
          std::ranges::count(found, view) > 0) {
        continue;
      }
      symmetries[found.size()] = symmetry;
      found.push_back(view);
    }
  }

  bool are_four() const { return found.size() == 4; }

  std::array<SquareSymmetry, 4> symmetries;
  std::vector<FreeViews::iterator> found;
};

}  // namespace

Index SquareSymmetry::of_cell(const BeamGeometry& geometry, bool is_steep, Index strip,
                              Index cell) const {
  const Index last = geometry.n - 1;
  Index x = is_steep ? cell : strip, y = is_steep ? strip : cell;
  if (reflects) y = last - y;
  for (int turn = 0; turn < turns; ++turn) x = last - std::exchange(y, x);
  return geometry.pixel(true, y, x);
}

Quartets find_quartets(const BeamGeometry& geometry) {
  // The turns come first. A fan has no others, since its mirror image numbers the rays backwards.
  std::vector<SquareSymmetry> candidates;
  for (int i = 0; i < (geometry.fan ? 4 : 8); ++i) candidates.push_back({i >= 4, i % 4});
  FreeViews views;
  for (Index view = 0; view < geometry.views(); ++view) {
    views.emplace(reduced(geometry.degrees[view]), view);
  }

  Quartets quartets;
  for (const double degrees : geometry.degrees) {
    // The first quartet settles the symmetries for all.
    const bool is_first = quartets.first_rays.empty();
    const Images images(
        views, reduced(degrees),
        is_first ? std::span<const SquareSymmetry>(candidates) : quartets.symmetries);
    if (!images.are_four()) continue;
    quartets.symmetries = images.symmetries;
    std::array<Index, 4>& first_rays = quartets.first_rays.emplace_back();
    for (int k = 0; k < 4; ++k) {
      first_rays[k] = images.found[k]->second * geometry.rays;
      views.erase(images.found[k]);
    }
  }
  return quartets;
}

}  // namespace wellposed::detail
