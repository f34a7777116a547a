// Whether a blurred picture or volume fits the boundary of its Convolution.
//
// A solution hides a wrong boundary: it fits the edges by ringing, and leaves little residual. The
// first steps of an iteration cannot do that, so their residual gathers at the edges.
#pragma once

#include "operators/structure.hpp"
#include "wellposed/core/solution.hpp"

namespace wellposed::detail {

/// Doubts b if another boundary fits its edges far better, and names that. The pictures themselves
/// are tried only if b's mean profile along an axis, which costs one pass, suggests the same.
void review_boundary(const Stencil<double>& blur, VectorIn<double> b, Report& report);

}  // namespace wellposed::detail
