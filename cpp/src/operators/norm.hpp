#pragma once

#include "operators/protocol.hpp"

namespace wellposed::detail {

/// ‖A‖₂ from below, by `steps` steps of the power method from a fixed random vector.
template <class T>
double estimate_norm(const Operator<T>& a, int steps);

/// About ‖A‖/‖L‖, which is the natural unit of λ. A null `l` is the identity.
template <class T>
double norm_ratio(const Operator<T>& a, const Operator<T>* l) {
  return estimate_norm(a, 2) / (l ? estimate_norm(*l, 2) : 1);
}

}  // namespace wellposed::detail
