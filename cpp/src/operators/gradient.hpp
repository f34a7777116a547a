#pragma once

#include "operators/protocol.hpp"

namespace wellposed::detail {

/// Forward differences of a row-major array along each axis that is longer than 1. Each axis gives
/// an array of the same shape, with zeros at its far edge. They are divided by the steps, which are
/// empty or one for each axis.
template <class T>
Shared<T> gradient(std::span<const Index> shape, std::span<const double> steps = {});

}  // namespace wellposed::detail
