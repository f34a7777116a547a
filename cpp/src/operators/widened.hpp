// An operator in single precision, for vectors in double.
#pragma once

#include "operators/protocol.hpp"

namespace wellposed::detail {

Shared<double> widen(Shared<float> a);

}  // namespace wellposed::detail
