#pragma once

#include "wellposed/core/types.hpp"

namespace wellposed::detail {

/// Copies `width` columns of `source`, from column `first`, into contiguous storage.
template <class T>
void copy_columns(const MatrixView<T>& source, Index first, Index width, Matrix<T>& target);

/// Copies all of `source` to columns that lie `stride` apart.
template <class T>
void copy_into(const MatrixView<T>& source, T* target, Index stride);

template <class T>
Matrix<T> copy_of(const MatrixView<T>& source) {
  Matrix<T> target;
  copy_columns(source, 0, source.cols(), target);
  return target;
}

}  // namespace wellposed::detail
