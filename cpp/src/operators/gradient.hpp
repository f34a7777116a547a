#pragma once

#include "operators/protocol.hpp"

namespace wellposed::detail {

/// Forward differences of a row-major array along each axis that is longer than 1. Each axis gives
/// an array of the same shape, with zeros at its far edge.
template <class T>
Shared<T> gradient(std::span<const Index> shape);

}  // namespace wellposed::detail
