#pragma once

#include <optional>

#include "operators/protocol.hpp"

namespace wellposed::detail {

template <class T>
struct KroneckerFactors {
  const Operator<T>& first;
  const Operator<T>& second;
};

/// Nothing unless the operator is a Kronecker product.
template <class T>
std::optional<KroneckerFactors<T>> kronecker_factors(const Operator<T>& a);

}  // namespace wellposed::detail
