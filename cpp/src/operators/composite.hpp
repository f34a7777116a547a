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

/// [A; factor·B]. It keeps the fused step of each, and their rows.
template <class T>
Shared<T> stack(Shared<T> a, Shared<T> b, double factor = 1);

/// The rows of A that `kept` lists, in ascending order.
template <class T>
Shared<T> select_rows(Shared<T> a, Vector<Index> kept);

/// A ⊗ B, which maps the row-major matrix X to A X Bᵀ.
template <class T>
Shared<T> kronecker(Shared<T> a, Shared<T> b);

/// A dense operator that owns its matrix.
template <class T>
Shared<T> own_dense(Matrix<T> a);

}  // namespace wellposed::detail
