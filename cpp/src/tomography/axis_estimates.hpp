// Two ways to read the axis of rotation off parallel views.
#pragma once

#include <optional>

#include "tomography/coverage.hpp"

namespace wellposed::detail {

/// Its greatest value is about 1 in size. It may have no views.
struct Sinogram {
  Matrix<double> values;  ///< With one view in each column.
  std::vector<double> degrees;
};

/// A sinogram with any views must have so many rays.
inline constexpr Index fewest_axis_rays = 8;

/// In rays.
struct AxisEstimate {
  double center, error;
};

/// Fits center + p cos θ + q sin θ to the centres of mass. The object must stay in view.
std::optional<AxisEstimate> axis_by_centres_of_mass(const Sinogram& sinogram);

/// Mirrors views onto those that are about opposite. The object may be wider than the detector.
std::optional<AxisEstimate> axis_by_opposite_views(const Sinogram& sinogram);

}  // namespace wellposed::detail
