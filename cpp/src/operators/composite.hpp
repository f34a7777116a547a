// Operators made of other operators, beyond the public ones.
#pragma once

#include "operators/protocol.hpp"
#include "wellposed/operators/composite.hpp"

namespace wellposed::detail {

/// diag(scale)·A. It keeps the rows and the fused step of A.
template <class T>
Shared<T> scale_rows(Shared<T> a, Vector<Real<T>> scale);

/// [A; factor·B]. It keeps the fused step of each, and their rows.
template <class T>
Shared<T> stack(Shared<T> a, Shared<T> b, double factor = 1);

/// The rows of A that `kept` lists, each at most once.
template <class T>
Shared<T> select_rows(Shared<T> a, Vector<Index> kept);

/// A dense operator that owns its matrix.
template <class T>
Shared<T> own_dense(Matrix<T> a);

/// Whether it is a RealParts, whose entries i and i + rows/2 make one complex number.
bool stacks_real_parts(const Operator<double>& a);

}  // namespace wellposed::detail
