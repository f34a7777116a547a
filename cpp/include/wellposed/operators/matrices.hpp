// Operators over a matrix in the caller's memory, which must outlive them.
#pragma once

#include <cstdint>

#include "wellposed/operators/handle.hpp"

namespace Eigen {
template <class Scalar, int Options, class StorageIndex>
class SparseMatrix;
}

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

  /// From an Eigen sparse matrix, map or Ref. It is copied unless it is row-major and compressed.
  template <class Source>
    requires requires(const Source& a) { a.outerIndexPtr(); }
  explicit Sparse(const Source& a) : Sparse(of(a)) {}

 private:
  template <class Source>
  static Sparse of(const Source& a) {
    if (Source::IsRowMajor && a.isCompressed() && a.outerIndexPtr()[0] == 0) {
      const auto rows = static_cast<std::size_t>(a.rows());
      const auto entries = static_cast<std::size_t>(a.nonZeros());
      return {a.cols(), std::span(a.outerIndexPtr(), rows + 1),
              std::span(a.innerIndexPtr(), entries), std::span(a.valuePtr(), entries)};
    }
    const auto copy =
        std::make_shared<Eigen::SparseMatrix<T, Eigen::RowMajor, typename Source::StorageIndex>>(a);
    copy->makeCompressed();
    Sparse result = of(*copy);
    result.copy_ = copy;
    return result;
  }

  std::shared_ptr<const void> copy_;
};

template <class Source>
Sparse(const Source&) -> Sparse<typename Source::Scalar>;

}  // namespace wellposed
