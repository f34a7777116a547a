// Operators over a matrix in the caller's memory, which must outlive them.
#pragma once

#include <cstdint>

#include "wellposed/operators/handle.hpp"

namespace wellposed {

/// A dense matrix in row-major or column-major order.
template <class T>
class Dense final : public detail::Handle<T> {
 public:
  explicit Dense(const MatrixView<T>& a);
};

template <class Derived>
Dense(const Eigen::MatrixBase<Derived>&) -> Dense<typename Derived::Scalar>;

/// A sparse matrix in compressed-row form. Columns may be unsorted, but not repeated within a row.
template <class T>
class Sparse final : public detail::Handle<T> {
 public:
  /// Row i has values[p] in columns[p], for starts[i] ≤ p < starts[i + 1].
  Sparse(Index cols, std::span<const std::int32_t> starts, std::span<const std::int32_t> columns,
         std::span<const T> values);
  Sparse(Index cols, std::span<const std::int64_t> starts, std::span<const std::int64_t> columns,
         std::span<const T> values);
};

}  // namespace wellposed
