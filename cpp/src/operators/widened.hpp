// An operator in single precision, for vectors in double.
#pragma once

#include "operators/protocol.hpp"

namespace wellposed::detail {

/// factor·A
Shared<double> widen(Shared<float> a, double factor = 1);

}  // namespace wellposed::detail
