// Where a sinogram puts the axis of rotation.
//
// Every image has projections whose centres of mass follow a sine wave about the axis, and whose
// opposite views mirror each other in it. Data that do neither leave a residual that no x removes.
#pragma once

#include "operators/beam/geometry.hpp"

namespace wellposed::detail {

/// Whether b clearly puts the axis more than a ray and more than a pixel from the geometry's.
bool misplaces_axis(const BeamGeometry& geometry, VectorIn<double> b);

}  // namespace wellposed::detail
