// Blocks of both factors are packed so that a tile of the result can stay in registers, as in Goto
// and van de Geijn's scheme. Packing also absorbs any strides, and turns a complex product into a
// real one.
#include "linalg/matrix_product.hpp"

#include <algorithm>

#include "core/scratch.hpp"
#include "core/simd.hpp"
#include "core/threads.hpp"

namespace wellposed::detail {
namespace {

// A strip of b stays in the first cache, and a block of a in the second.
constexpr Index block_depth = 256, block_rows = 96, block_cols = 128;

template <class T>
constexpr Index parts = is_complex<T> ? 2 : 1;

/// A tile is three registers of `Bytes` high, and takes three quarters of all the registers.
template <class R, int Bytes>
struct Tile {
  typedef R Register __attribute__((vector_size(Bytes), aligned(sizeof(R)), may_alias));
  static constexpr Index width = Bytes / sizeof(R);
  static constexpr Index rows = 3 * width;
  static constexpr Index cols = Bytes == 64 ? 8 : 4;

  /// c = alpha·a·b + beta·c, of which `height` × `count` entries exist.
  WELLPOSED_INLINE static void multiply(R alpha, const R* a, const R* b, Index depth, R beta, R* c,
                                        Index stride, Index height, Index count) {
    Register sum[cols][3] = {};
    for (Index k = 0; k < depth; ++k, a += rows, b += cols) {
      const auto* column = reinterpret_cast<const Register*>(a);
#pragma GCC unroll 8
      for (Index j = 0; j < cols; ++j) {
        for (Index i = 0; i < 3; ++i) sum[j][i] += b[j] * column[i];
      }
    }
#pragma GCC unroll 8
    for (Index j = 0; j < cols; ++j, c += stride) {
      if (j == count) break;
      for (Index i = 0; i < 3; ++i) {
        Register part = alpha * sum[j][i];
        if ((i + 1) * width <= height) {
          auto* to = reinterpret_cast<Register*>(c) + i;
          *to = beta == 0 ? part : part + beta * *to;
        } else if (i * width < height) {
          finish(reinterpret_cast<const R*>(&part), beta, c + i * width, height - i * width);
        }
      }
    }
  }

  [[gnu::noinline]] static void finish(const R* part, R beta, R* c, Index count) {
    for (Index i = 0; i < count; ++i) c[i] = beta == 0 ? part[i] : part[i] + beta * c[i];
  }
};

/// Packs a whole tile's rows, each of them contiguous, by transposing squares in registers. It
/// returns how many columns those have covered.
template <int Bytes, class R>
WELLPOSED_INLINE Index pack_squares(const R* a, Index depth, Index down, R* packed) {
  constexpr Index width = Tile<R, Bytes>::width, height = Tile<R, Bytes>::rows;
  const Index covered = depth / width * width;
  for (Index top = 0; top < height; top += width) {
    for (Index k = 0; k < covered; k += width) {
      Pack<R, Bytes> square[width];
#pragma GCC unroll 16
      for (Index i = 0; i < width; ++i) {
        square[i] = load<Bytes>(a + (top + i) * down + k);
        __builtin_prefetch(a + (top + i + width) * down + k, 0, 2);
      }
      transpose_packs(square);
#pragma GCC unroll 16
      for (Index j = 0; j < width; ++j) store(packed + (k + j) * height + top, square[j]);
    }
  }
  return covered;
}

/// Packs up to one tile's rows of a, column after column. A complex entry x + iy becomes the real
/// block [x −y; y x].
template <int Bytes, class T, class R>
WELLPOSED_INLINE void pack_left(const T* a, Index rows, Index depth, Index down, Index across,
                                bool conjugate, R* packed) {
  constexpr Index height = Tile<R, Bytes>::rows;
  if constexpr (!is_complex<T>) {
    if (rows == height && across == 1) {
      const Index done = pack_squares<Bytes>(a, depth, down, packed);
      a += done;
      packed += done * height;
      depth -= done;
    }
  }
  if (rows * parts<T> < height) std::fill_n(packed, height * depth * parts<T>, R(0));
  for (Index k = 0; k < depth; ++k, a += across, packed += height * parts<T>) {
    if constexpr (is_complex<T>) {
      for (Index i = 0; i < rows; ++i) {
        const T entry = conjugate ? conj(a[i * down]) : a[i * down];
        packed[2 * i] = entry.real();
        packed[2 * i + 1] = entry.imag();
        packed[height + 2 * i] = -entry.imag();
        packed[height + 2 * i + 1] = entry.real();
      }
    } else if (rows == height && down == 1) {
      std::memcpy(packed, a, sizeof(R) * height);
    } else {
#pragma GCC unroll 4
      for (Index i = 0; i < rows; ++i) packed[i] = a[i * down];
    }
  }
}

/// Packs up to one tile's columns of b, row after row, repeating the last column as padding.
template <Index Width, class T, class R>
WELLPOSED_INLINE void pack_right(const T* b, Index depth, Index cols, Index down, Index across,
                                 R* packed) {
  const T* column[Width];
  for (Index j = 0; j < Width; ++j) column[j] = b + std::min(j, cols - 1) * across;
  for (Index k = 0; k < depth; ++k, packed += Width * parts<T>) {
    for (Index j = 0; j < Width; ++j) {
      packed[j] = std::real(column[j][k * down]);
      if (is_complex<T>) packed[Width + j] = std::imag(column[j][k * down]);
    }
  }
}

template <class R>
R* packing_space() {
  thread_local const Buffer work(sizeof(R) * block_depth * (block_rows + block_cols));
  return work.as<R>();
}

template <int Bytes, class T>
WELLPOSED_INLINE void product_by_tiles(double alpha, const MatrixView<T>& a, bool conjugate,
                                       const MatrixView<T>& b, double beta, MatrixOut<T>& c,
                                       Real<T>* work) {
  using R = Real<T>;
  using Shape = Tile<R, Bytes>;
  constexpr Index height = Shape::rows / parts<T>;
  constexpr Index width = Shape::cols;
  R* left = work;
  R* right = work + block_depth * block_rows;

  for (Index j0 = 0; j0 < c.cols(); j0 += block_cols) {
    const Index j1 = std::min(c.cols(), j0 + block_cols);
    // The first turn applies beta, so it is taken even if a has no columns.
    for (Index k = 0; k == 0 || k < a.cols(); k += block_depth / parts<T>) {
      const Index depth = std::min(block_depth / parts<T>, a.cols() - k);
      const Index reals = depth * parts<T>;
      for (Index j = j0; j < j1; j += width) {
        pack_right<width>(b.data() + k * b.rowStride() + j * b.colStride(), depth, j1 - j,
                          b.rowStride(), b.colStride(), right + (j - j0) * reals);
      }
      for (Index i0 = 0; i0 < c.rows(); i0 += block_rows / parts<T>) {
        const Index i1 = std::min(c.rows(), i0 + block_rows / parts<T>);
        for (Index i = i0; i < i1; i += height) {
          pack_left<Bytes>(a.data() + i * a.rowStride() + k * a.colStride(),
                           std::min(height, i1 - i), depth, a.rowStride(), a.colStride(), conjugate,
                           left + (i - i0) * parts<T> * reals);
        }
        for (Index j = j0; j < j1; j += width) {
          for (Index i = i0; i < i1; i += height) {
            Shape::multiply(narrow<T>(alpha), left + (i - i0) * parts<T> * reals,
                            right + (j - j0) * reals, reals, narrow<T>(k == 0 ? beta : 1),
                            reinterpret_cast<R*>(&c(i, j)), c.outerStride() * parts<T>,
                            std::min(height, i1 - i) * parts<T>, std::min(width, j1 - j));
          }
        }
      }
    }
  }
}

}  // namespace

template <class T>
void serial_product(double alpha, const MatrixView<T>& a, bool conjugate, const MatrixView<T>& b,
                    double beta, MatrixOut<T> c) {
  Real<T>* work = packing_space<Real<T>>();
  for_widest_registers([&]<int Bytes>(std::integral_constant<int, Bytes>) {
    with_registers<Bytes>([&] { product_by_tiles<Bytes>(alpha, a, conjugate, b, beta, c, work); });
  });
}

template <class T>
void threaded_product(const MatrixView<T>& a, bool conjugate, const MatrixView<T>& b,
                      MatrixOut<T> c) {
  constexpr double tile_speedup = 8;  // over the plain loops by which threads_for reckons
  const int threads =
      threads_for(static_cast<double>(a.size()) * static_cast<double>(b.cols()) / tile_speedup);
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
