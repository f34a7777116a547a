// Sparse matrices that own their entries.
#pragma once

#include <optional>
#include <stdexcept>

#include "operators/protocol.hpp"

namespace wellposed::detail {

/// Thrown for a sparse matrix that is valid once its repeated entries are added up.
struct RepeatedEntries : std::invalid_argument {
  using std::invalid_argument::invalid_argument;
};

/// Row i has values[p] in columns[p], for starts[i] ≤ p < starts[i + 1].
template <class T, class I>
struct Csr {
  Vector<I> starts, columns;
  Vector<T> values;
};

/// The entries of an operator that knows its rows. Nothing if I is too narrow to index them.
template <class T, class I>
std::optional<Csr<T, I>> compress_rows(const Operator<T>& a);

/// The same as an operator.
template <class T>
Shared<T> store_rows(const Operator<T>& a);

}  // namespace wellposed::detail
