// Whether any image has these projections, and if none has, which usual mistake explains them.
//
// The trials run on a coarse copy of the scan, so they take some milliseconds whatever its size.
#pragma once

#include "operators/beam/geometry.hpp"
#include "wellposed/core/solution.hpp"

namespace wellposed::detail {

/// Doubts a sinogram that clearly misplaces the axis. If `is_suspect`, it also tries the geometry
/// and its alternatives. A finding overrides any other doubt, which is most likely its effect.
void review_scan(const BeamGeometry& geometry, VectorIn<double> b, bool is_suspect, Report& report);

/// Whether the mean of `views` at an end of the detector is far from zero, beside a typical datum.
bool is_cut_off(double mean_at_end, double typical, Index views);

}  // namespace wellposed::detail
