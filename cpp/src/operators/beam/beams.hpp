// What lies behind ParallelBeam and FanBeam.
#pragma once

#include "operators/beam/geometry.hpp"
#include "operators/protocol.hpp"

namespace wellposed::detail {

/// Null unless the operator is one of those two.
template <class T>
const BeamGeometry* geometry_of(const Operator<T>& a);

}  // namespace wellposed::detail
