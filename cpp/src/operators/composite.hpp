// Operators made of other operators, beyond the public ones.
#pragma once

#include "operators/protocol.hpp"
#include "wellposed/operators/composite.hpp"

namespace wellposed::detail {

/// diag(scale)·A. It keeps the rows and the fused step of A.
template <class T>
Shared<T> scale_rows(Shared<T> a, Vector<Real<T>> scale);

/// A·diag(scale). It keeps the rows of A.
template <class T>
Shared<T> scale_columns(Shared<T> a, Vector<T> scale);

/// The rows of A that `kept` lists, each at most once.
template <class T>
Shared<T> select_rows(Shared<T> a, Vector<Index> kept);

/// A dense operator that owns its matrix, or with `transposed` the transpose of that.
template <class T>
Shared<T> own_dense(Matrix<T> a, bool transposed = false);

/// diag(scale)·entries. A null scale is the identity.
struct ScaledMatrix {
  MatrixView<double> entries;
  const Vector<double>* scale;
};

/// The entries are empty unless the operator is a dense matrix, perhaps with weights on its rows.
ScaledMatrix scaled_entries(const Operator<double>& a);

/// Whether it is a RealParts, whose entries i and i + rows/2 make one complex number.
bool stacks_real_parts(const Operator<double>& a);

}  // namespace wellposed::detail
