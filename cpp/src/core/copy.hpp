#pragma once

#include <algorithm>

#include "wellposed/core/types.hpp"

namespace wellposed::detail {

/// Copies `width` columns of `source`, from column `first`, into contiguous storage.
template <class T>
void copy_columns(const MatrixView<T>& source, Index first, Index width, Matrix<T>& target) {
  const Index rows = source.rows();
  target.resize(rows, width);
  if (source.rowStride() == 1) {
    for (Index j = 0; j < width; ++j) {
      std::copy_n(source.col(first + j).data(), rows, target.col(j).data());
    }
    return;
  }
  // Short strips keep the cache lines of a row-major source in use until they are exhausted.
  constexpr Index strip = 8;
  for (Index top = 0; top < rows; top += strip) {
    const Index bottom = std::min(rows, top + strip);
    // The rows are too short and too far apart for the processor to fetch them ahead by itself.
    for (Index i = bottom; i < std::min(rows, bottom + strip); ++i) {
      for (Index j = 0; j < width; j += strip)
        __builtin_prefetch(source.data() + i * source.rowStride() +
                           (first + j) * source.colStride());
    }
    for (Index j = 0; j < width; ++j) {
      for (Index i = top; i < bottom; ++i) target(i, j) = source(i, first + j);
    }
  }
}

template <class T>
Matrix<T> copy_of(const MatrixView<T>& source) {
  Matrix<T> target;
  copy_columns(source, 0, source.cols(), target);
  return target;
}

}  // namespace wellposed::detail
