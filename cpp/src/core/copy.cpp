#include "core/copy.hpp"

#include <algorithm>

#include "core/simd.hpp"

namespace wellposed::detail {
namespace {

/// Short strips of rows keep the cache lines of a row-major source in use until they are exhausted.
template <class T>
WELLPOSED_INLINE void copy_by_strips(const T* source, Index down, Index across, Index rows,
                                     Index width, T* target, Index stride) {
  constexpr Index strip = 8;
  for (Index top = 0; top < rows; top += strip) {
    const Index bottom = std::min(rows, top + strip);
    // The rows are too short and too far apart for the processor to fetch them ahead by itself.
    for (Index i = bottom; i < std::min(rows, bottom + strip); ++i) {
      for (Index j = 0; j < width; j += strip) __builtin_prefetch(source + i * down + j * across);
    }
    Index j = 0;
    if constexpr (!is_complex<T>) {
      constexpr int side = lanes<T>;
      for (; across == 1 && bottom == top + strip && j + side <= width; j += side) {
        for (Index i = top; i < bottom; i += side) {
          Pack<T> block[side];
#pragma GCC unroll 8
          for (int k = 0; k < side; ++k) block[k] = load(source + (i + k) * down + j);
          transpose_packs(block);
#pragma GCC unroll 8
          for (int k = 0; k < side; ++k) store(target + i + (j + k) * stride, block[k]);
        }
      }
    }
    for (; j < width; ++j) {
      for (Index i = top; i < bottom; ++i) target[i + j * stride] = source[i * down + j * across];
    }
  }
}

}  // namespace

template <class T>
void copy_into(const MatrixView<T>& source, T* target, Index stride) {
  vectorized([=, start = source.data(), rows = source.rows(), width = source.cols(),
              down = source.rowStride(), across = source.colStride()] {
    if (down != 1) return copy_by_strips(start, down, across, rows, width, target, stride);
    for (Index j = 0; j < width; ++j) std::copy_n(start + j * across, rows, target + j * stride);
  });
}

template <class T>
void copy_columns(const MatrixView<T>& source, Index first, Index width, Matrix<T>& target) {
  target.resize(source.rows(), width);
  copy_into<T>(source.middleCols(first, width), target.data(), source.rows());
}

#define INSTANTIATE(T)                                      \
  template void copy_into(const MatrixView<T>&, T*, Index); \
  template void copy_columns(const MatrixView<T>&, Index, Index, Matrix<T>&);
WELLPOSED_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
