#include "transforms/fast_convolver.hpp"

#include <algorithm>
#include <cmath>

#include "core/scalars.hpp"
#include "core/threads.hpp"

namespace wellposed::detail {
namespace {

/// The entries of a sequence that one cell holds.
template <class T, int Bytes>
constexpr Index per_cell = is_complex<T> ? lanes<Real<T>, Bytes> : 2 * lanes<Real<T>, Bytes>;

/// The fewest cells with which no diagonal wraps round into the matrix.
template <class T, int Bytes>
Index least_cells(Index rows, Index cols, Index first_offset, Index last_offset) {
  return ceil_div(std::max({rows, cols, rows - first_offset, cols + last_offset}),
                  per_cell<T, Bytes>);
}

/// Positions at … at + W − 1 of a sequence.
template <int Bytes, class R>
WELLPOSED_INLINE Pack<R, Bytes> load_padded(Stretch<const R> x, Index at) {
  at -= x.first;
  if (0 <= at && at + lanes<R, Bytes> <= x.size) return load<Bytes>(x.data + at);
  R part[lanes<R, Bytes>] = {};
  for (Index i = std::max<Index>(at, 0); i < std::min(x.size, at + lanes<R, Bytes>); ++i) {
    part[i - at] = x.data[i];
  }
  return load<Bytes>(part);
}

template <int Bytes, class R>
WELLPOSED_INLINE void store_cropped(Stretch<R> y, Index at, Pack<R, Bytes> pack) {
  at -= y.first;
  if (0 <= at && at + lanes<R, Bytes> <= y.size) return store(y.data + at, pack);
  for (Index i = std::max<Index>(at, 0); i < std::min(y.size, at + lanes<R, Bytes>); ++i) {
    y.data[i] = pack[i - at];
  }
}

/// Fills cells begin … end − 1 from the sequence x.
template <class T, class R, int Bytes>
WELLPOSED_INLINE void fold(Stretch<const T> x, Cell<R, Bytes>* cells, Index count, Index begin,
                           Index end) {
  for (Index c = begin; c < end; ++c) {
    const Index at = c * lanes<R, Bytes>;
    if constexpr (is_complex<T>) {
      const Stretch<const R> parts{real_parts(x.data), 2 * x.first, 2 * x.size};
      const Pack<R, Bytes> low = load_padded<Bytes>(parts, 2 * at);
      const Pack<R, Bytes> high = load_padded<Bytes>(parts, 2 * at + lanes<R, Bytes>);
      for (int lane = 0; lane < lanes<R, Bytes> / 2; ++lane) {
        cells[c].re[lane] = low[2 * lane];
        cells[c].im[lane] = low[2 * lane + 1];
        cells[c].re[lanes<R, Bytes> / 2 + lane] = high[2 * lane];
        cells[c].im[lanes<R, Bytes> / 2 + lane] = high[2 * lane + 1];
      }
    } else {
      cells[c].re = load_padded<Bytes>(x, at);
      cells[c].im = load_padded<Bytes>(x, at + count * lanes<R, Bytes>);
    }
  }
}

/// Writes to y the entries that cells begin … end − 1 hold.
template <class T, class R, int Bytes>
WELLPOSED_INLINE void unfold(const Cell<R, Bytes>* cells, Index count, Index begin, Index end,
                             Stretch<T> y) {
  for (Index c = begin; c < end; ++c) {
    const Index at = c * lanes<R, Bytes>;
    if constexpr (is_complex<T>) {
      for (Index lane = 0, i = at - y.first; lane < lanes<R, Bytes>; ++lane, ++i) {
        if (0 <= i && i < y.size) y.data[i] = {cells[c].re[lane], cells[c].im[lane]};
      }
    } else {
      store_cropped<Bytes>(y, at, cells[c].re);
      store_cropped<Bytes>(y, at + count * lanes<R, Bytes>, cells[c].im);
    }
  }
}

}  // namespace

template <class T, int Bytes>
FastConvolver<T, Bytes>::FastConvolver(Index rows, Index cols, Index first_offset,
                                       std::span<const T> diagonals)
    : FastConvolver(rows, cols, first_offset, first_offset + std::ssize(diagonals) - 1) {
  kernel_ = kernel_of(first_offset, diagonals);
}

template <class T, int Bytes>
FastConvolver<T, Bytes>::FastConvolver(Index rows, Index cols, Index first_offset,
                                       Index last_offset)
    : fft_(Fft::good_size(least_cells<T, Bytes>(rows, cols, first_offset, last_offset))) {}

template <class T, int Bytes>
Buffer FastConvolver<T, Bytes>::kernel_of(Index first_offset, std::span<const T> diagonals) const {
  Buffer kernel(sizeof(typename Fft::Factor) * static_cast<std::size_t>(fft_.cells()));
  // A diagonal above the main one wraps round to the end of the first column, times the inverse
  // of the modulus's constant: −1 for a real sequence, −i for a complex one.
  T wrap = -1;
  if constexpr (is_complex<T>) wrap = {0, -1};
  const Index cells = fft_.cells();
  const Index length = cells * per_cell<T, Bytes>;
  T* column = kernel.as<T>();  // borrowed until the factors overwrite it
  std::fill_n(column, length, T(0));
  Index offset = first_offset;
  for (const T value : diagonals) {
    column[offset < 0 ? offset + length : offset] = offset < 0 ? times(wrap, value) : value;
    ++offset;
  }
  const auto work = scratch_.lend<Cell<Real<T>, Bytes>>(cells);
  fold<T>({column, 0, length}, work.data(), cells, 0, cells);
  fft_.prepare(work.data(), kernel.as<typename Fft::Factor>());
  return kernel;
}

template <class T, int Bytes>
double FastConvolver<T, Bytes>::cost(Index rows, Index cols, Index first_offset,
                                     Index last_offset) {
  const auto cells =
      static_cast<double>(least_cells<T, Bytes>(rows, cols, first_offset, last_offset));
  // The unit is a multiply-add of the direct product, which for complex numbers takes longer.
  constexpr double per_level = 5;
  constexpr double for_copies = 20;
  constexpr double direct_unit = is_complex<T> ? 6 : 1;
  return cells * lanes<Real<T>, Bytes> * (for_copies + per_level * std::log2(cells)) / direct_unit;
}

template <class T, int Bytes>
void FastConvolver<T, Bytes>::multiply(const Buffer& kernel, bool adjoint, Stretch<const T> x,
                                       Stretch<T> y) const {
  const Index cells = fft_.cells();
  const int threads = fft_.threads();
  const auto work = scratch_.lend<Cell<Real<T>, Bytes>>(cells);
  parallel_ranges(threads, cells, [&](Index begin, Index end) {
    with_registers<Bytes>([&] { fold(x, work.data(), cells, begin, end); });
  });
  fft_.multiply(adjoint, kernel.as<typename Fft::Factor>(), work.data());
  parallel_ranges(threads, cells, [&](Index begin, Index end) {
    with_registers<Bytes>([&] { unfold(work.data(), cells, begin, end, y); });
  });
}

#define INSTANTIATE(Bytes)                     \
  template class FastConvolver<float, Bytes>;  \
  template class FastConvolver<double, Bytes>; \
  template class FastConvolver<Complex, Bytes>;
WELLPOSED_FOR_REGISTER_WIDTHS(INSTANTIATE)

}  // namespace wellposed::detail
