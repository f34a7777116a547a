// An operator in single precision, for vectors in double.
#pragma once

#include "operators/protocol.hpp"

namespace wellposed::detail {

/// factor·A
Shared<double> widen(Shared<float> a, double factor = 1);

/// A itself, unless it is in single precision.
template <class T>
Shared<Wide<T>> in_double_precision(Shared<T> a) {
  if constexpr (std::is_same_v<T, float>) {
    return widen(std::move(a));
  } else {
    return a;
  }
}

}  // namespace wellposed::detail
