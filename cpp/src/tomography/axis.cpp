#include "tomography/axis.hpp"

#include <algorithm>
#include <cmath>

#include "core/batch.hpp"
#include "operators/beam/beams.hpp"
#include "tomography/axis_estimates.hpp"
#include "wellposed/spectral/tomography.hpp"

namespace wellposed {
namespace detail {
namespace {

/// Two places that are so many errors apart differ.
constexpr double significant_errors = 4;

/// Resampling a fan needs the axis, so it is repeated. Each round gains about a digit.
constexpr int fan_rounds = 3;

/// The parallel views that a fan's rays make up, about the geometry's own axis and with its pitch.
Sinogram parallel_views(const BeamGeometry& geometry, const Sinogram& fan) {
  const Coverage turn(fan.degrees, 360);
  const Index views = geometry.views();
  const auto last_ray = static_cast<double>(geometry.rays - 1);
  const double reach = geometry.fan->source + geometry.fan->detector;
  std::vector<double> tilts, places;
  for (Index j = 0; j < geometry.rays; ++j) {
    const double sine = geometry.offset(static_cast<double>(j)) / reach;
    const double tilt =
        clipped(std::asin(clipped(sine, -1.0, 1.0)), geometry.tilt(0), geometry.tilt(last_ray));
    tilts.push_back(tilt * degrees_per_radian);
    places.push_back(
        clipped(geometry.center + reach * std::tan(tilt) / geometry.spacing, 0.0, last_ray));
  }

  Sinogram parallel{Matrix<double>(geometry.rays, views), {}};
  for (const double angle : fan.degrees) {
    if (turn.presence(angle + tilts.front()) == 0 || turn.presence(angle + tilts.back()) == 0) {
      continue;
    }
    for (Index j = 0; j < geometry.rays; ++j) {
      const Index ray = std::min(static_cast<Index>(places[j]), geometry.rays - 2);
      const auto in_view = [&](Index position) {
        const auto view = fan.values.col(turn.views()[position % views].index);
        return std::lerp(view[ray], view[ray + 1], places[j] - static_cast<double>(ray));
      };
      const Index before = turn.before(angle + tilts[j]);
      const double beyond = turn.unwrapped(angle + tilts[j]) - turn.views()[before].angle;
      const double share = beyond > 0 ? beyond / turn.gap_after(before) : 0;
      parallel.values(j, std::ssize(parallel.degrees)) =
          std::lerp(in_view(before), in_view(before + 1), share);
    }
    parallel.degrees.push_back(angle);
  }
  parallel.values.conservativeResize(Eigen::NoChange, std::ssize(parallel.degrees));
  return parallel;
}

/// With no views if there is nothing to see.
Sinogram as_parallel(const BeamGeometry& geometry, VectorIn<double> b) {
  const double unit = b.cwiseAbs().maxCoeff();
  if (!std::isnormal(unit) || geometry.rays < fewest_axis_rays) return {};
  Sinogram own{b.reshaped(geometry.rays, geometry.views()) / unit, geometry.degrees};
  return geometry.fan ? parallel_views(geometry, own) : own;
}

bool differs(const AxisEstimate& estimate, double center, double slack) {
  return std::abs(estimate.center - center) > std::max(slack, significant_errors * estimate.error);
}

/// The centres of mass use all the data, but stray light or a hardened beam biases them.
std::optional<AxisEstimate> best_estimate(const std::optional<AxisEstimate>& by_mass,
                                          const Sinogram& sinogram) {
  const std::optional<AxisEstimate> by_mirror = axis_by_opposite_views(sinogram);
  if (!by_mass || !by_mirror) return by_mass ? by_mass : by_mirror;
  constexpr double half_a_ray = 0.5;
  return by_mirror->error < by_mass->error || differs(*by_mirror, by_mass->center, half_a_ray)
             ? by_mirror
             : by_mass;
}

}  // namespace

bool misplaces_axis(const BeamGeometry& geometry, VectorIn<double> b) {
  const double slack = std::max(1.0, geometry.magnification() / geometry.spacing);
  const Sinogram sinogram = as_parallel(geometry, b);
  const std::optional<AxisEstimate> by_mass = axis_by_centres_of_mass(sinogram);
  if (by_mass && std::abs(by_mass->center - geometry.center) <= slack) return false;
  const std::optional<AxisEstimate> best = best_estimate(by_mass, sinogram);
  return best && differs(*best, geometry.center, slack);
}

}  // namespace detail

std::optional<double> find_center(const Operator<double>& a, VectorIn<double> b) {
  using namespace detail;
  BeamGeometry geometry = geometry_of(a, "find_center");
  check_shapes<double>(a.rows(), a.cols(), b, {}, "", 0);
  require_finite<double>(b, "b");
  for (int round = 0; round < (geometry.fan ? fan_rounds : 1); ++round) {
    const Sinogram sinogram = as_parallel(geometry, b);
    const auto best = best_estimate(axis_by_centres_of_mass(sinogram), sinogram);
    if (!best) return {};
    geometry.center = best->center;
  }
  return geometry.center;
}

}  // namespace wellposed
