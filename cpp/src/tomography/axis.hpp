// Where a sinogram puts the axis of rotation.
//
// Every image has projections whose centres of mass follow a sine wave about the axis, and whose
// opposite views mirror each other in it. Data that do neither leave a residual that no x removes.
#pragma once

#include "wellposed/core/solution.hpp"
#include "wellposed/operators/operator.hpp"

namespace wellposed::detail {

/// If A is a beam, doubts each column of b that clearly puts the axis more than a ray and more than
/// a pixel from A's. That overrides any other doubt, which is most likely its effect. If data are
/// missing, their zeros would mislead it, and it does nothing.
template <class T>
void review_axis(const Operator<T>& a, const MatrixView<T>& b, Index missing,
                 std::span<Report> reports);

}  // namespace wellposed::detail
