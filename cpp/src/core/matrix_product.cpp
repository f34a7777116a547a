// Blocks of both factors are packed so that a tile of the result can stay in registers, as in Goto
// and van de Geijn's scheme. Packing also absorbs any strides, and turns a complex product into a
// real one.
#include "core/matrix_product.hpp"

#include <algorithm>

#include "core/scratch.hpp"
#include "core/simd.hpp"
#include "core/threads.hpp"

namespace wellposed::detail {
namespace {

// A tile takes 12 of the 16 registers. A strip of b stays in the first cache, a block of a in the
// second.
template <class R>
constexpr Index tile_rows = 3 * lanes<R>;
constexpr Index tile_cols = 4, block_depth = 256, block_tiles = 8, block_cols = 128;

template <class T>
constexpr Index parts = is_complex<T> ? 2 : 1;

/// Packs up to one tile's rows of a, column after column. A complex entry x + iy becomes the real
/// block [x −y; y x].
template <class T, class R>
void pack_left(const T* a, Index rows, Index depth, Index down, Index across, bool conjugate,
               R* packed) {
  constexpr Index height = tile_rows<R>;
  if (rows * parts<T> < height) std::fill_n(packed, height * depth * parts<T>, R(0));
  for (Index k = 0; k < depth; ++k, a += across, packed += height * parts<T>) {
    if constexpr (is_complex<T>) {
      for (Index i = 0; i < rows; ++i) {
        const T entry = conjugate ? conj(a[i * down]) : a[i * down];
        packed[2 * i] = packed[height + 2 * i + 1] = entry.real();
        packed[2 * i + 1] = entry.imag();
        packed[height + 2 * i] = -entry.imag();
      }
    } else if (rows == height && down == 1) {
      std::memcpy(packed, a, sizeof(R) * height);
    } else if (rows == height) {
#pragma GCC unroll 24
      for (Index i = 0; i < height; ++i) packed[i] = a[i * down];
    } else {
      for (Index i = 0; i < rows; ++i) packed[i] = a[i * down];
    }
  }
}

/// Packs up to one tile's columns of b, row after row, repeating the last column as padding.
template <class T, class R>
void pack_right(const T* b, Index depth, Index cols, Index down, Index across, R* packed) {
  const T* column[tile_cols];
  for (Index j = 0; j < tile_cols; ++j) column[j] = b + std::min(j, cols - 1) * across;
  for (Index k = 0; k < depth; ++k, packed += tile_cols * parts<T>) {
    for (Index j = 0; j < tile_cols; ++j) {
      packed[j] = std::real(column[j][k * down]);
      if (is_complex<T>) packed[tile_cols + j] = std::imag(column[j][k * down]);
    }
  }
}

/// c = alpha·a·b + beta·c for one tile, of which `rows` × `cols` entries exist.
template <class R>
void multiply_tile(R alpha, const R* a, const R* b, Index depth, R beta, R* c, Index stride,
                   Index rows, Index cols) {
  constexpr Index width = lanes<R>;
  Pack<R> sum[tile_cols][3] = {};
#pragma GCC unroll 2
  for (Index k = 0; k < depth; ++k, a += 3 * width, b += tile_cols) {
    const Pack<R> column[] = {load(a), load(a + width), load(a + 2 * width)};
#pragma GCC unroll 4
    for (Index j = 0; j < tile_cols; ++j) {
      for (Index i = 0; i < 3; ++i) sum[j][i] += b[j] * column[i];
    }
  }
  R tile[tile_cols][3 * width];
#pragma GCC unroll 4
  for (Index j = 0; j < tile_cols; ++j) {
    for (Index i = 0; i < 3; ++i) store(tile[j] + i * width, alpha * sum[j][i]);
  }
  const auto write = [&](Index height) {
    for (Index j = 0; j < cols; ++j, c += stride) {
      for (Index i = 0; i < height; ++i) c[i] = beta == 0 ? tile[j][i] : tile[j][i] + beta * c[i];
    }
  };
  rows == 3 * width ? write(3 * width) : write(rows);
}

}  // namespace

template <class T>
void serial_product(double alpha, const MatrixView<T>& a, bool conjugate, const MatrixView<T>& b,
                    double beta, MatrixOut<T> c) {
  using R = Real<T>;
  constexpr Index height = tile_rows<R> / parts<T>, deepest = block_depth / parts<T>;
  constexpr Index left_size = block_tiles * tile_rows<R> * block_depth;
  thread_local const Buffer work(sizeof(R) * (left_size + block_cols * block_depth));
  R *left = work.as<R>(), *right = left + left_size;

  for (Index j0 = 0; j0 < c.cols(); j0 += block_cols) {
    const Index j1 = std::min(c.cols(), j0 + block_cols);
    for (Index k = 0; k == 0 || k < a.cols(); k += deepest) {
      const Index depth = std::min(deepest, a.cols() - k), reals = depth * parts<T>;
      for (Index j = j0; j < j1; j += tile_cols) {
        pack_right(b.data() + k * b.rowStride() + j * b.colStride(), depth, j1 - j, b.rowStride(),
                   b.colStride(), right + (j - j0) * reals);
      }
      for (Index i0 = 0; i0 < c.rows(); i0 += block_tiles * height) {
        const Index i1 = std::min(c.rows(), i0 + block_tiles * height);
        for (Index i = i0; i < i1; i += height) {
          pack_left(a.data() + i * a.rowStride() + k * a.colStride(), std::min(height, i1 - i),
                    depth, a.rowStride(), a.colStride(), conjugate,
                    left + (i - i0) * parts<T> * reals);
        }
        for (Index j = j0; j < j1; j += tile_cols) {
          for (Index i = i0; i < i1; i += height) {
            multiply_tile(narrow<T>(alpha), left + (i - i0) * parts<T> * reals,
                          right + (j - j0) * reals, reals, narrow<T>(k == 0 ? beta : 1),
                          reinterpret_cast<R*>(&c(i, j)), c.outerStride() * parts<T>,
                          std::min(height, i1 - i) * parts<T>, std::min(tile_cols, j1 - j));
          }
        }
      }
    }
  }
}

template <class T>
void threaded_product(const MatrixView<T>& a, bool conjugate, const MatrixView<T>& b,
                      MatrixOut<T> c) {
  const int threads =
      threads_for(static_cast<double>(a.size()) * static_cast<double>(b.cols()) / 8);
  const bool by_rows = c.rows() >= c.cols();
  parallel_ranges(threads, by_rows ? c.rows() : c.cols(), [&](Index begin, Index end) {
    const Index count = end - begin;
    if (by_rows) {
      serial_product<T>(1, a.middleRows(begin, count), conjugate, b, 0, c.middleRows(begin, count));
    } else {
      serial_product<T>(1, a, conjugate, b.middleCols(begin, count), 0, c.middleCols(begin, count));
    }
  });
}

#define INSTANTIATE(T)                                                                           \
  template void serial_product(double, const MatrixView<T>&, bool, const MatrixView<T>&, double, \
                               MatrixOut<T>);                                                    \
  template void threaded_product(const MatrixView<T>&, bool, const MatrixView<T>&, MatrixOut<T>);
WELLPOSED_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
