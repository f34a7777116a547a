#pragma once

#include "operators/protocol.hpp"

namespace wellposed::detail {

/// ‖A‖₂ from below, by `steps` steps of the power method from a fixed random vector.
template <class T>
double estimate_norm(const Operator<T>& a, int steps);

}  // namespace wellposed::detail
