// Operators made of other operators.
#pragma once

#include "operators/protocol.hpp"

namespace wellposed::detail {

/// AB
template <class T>
Shared<T> compose(Shared<T> a, Shared<T> b);

/// Aᴴ if `conjugate`, else Aᵀ.
template <class T>
Shared<T> transpose(Shared<T> a, bool conjugate);

/// diag(scale)·A. It keeps the rows and the fused step of A.
template <class T>
Shared<T> scale_rows(Shared<T> a, Vector<Real<T>> scale);

}  // namespace wellposed::detail
