#include "operators/fast_convolver.hpp"

#include <algorithm>
#include <cmath>

#include "core/scalars.hpp"
#include "core/threads.hpp"

namespace wellposed::detail {
namespace {

/// The entries of a sequence that one cell holds.
template <class T>
constexpr Index per_cell = is_complex<T> ? lanes<Real<T>> : 2 * lanes<Real<T>>;

/// The fewest cells with which no diagonal wraps round into the matrix.
template <class T>
Index least_cells(Index rows, Index cols, Index first_offset, Index last_offset) {
  return ceil_div(std::max({rows, cols, rows - first_offset, cols + last_offset}), per_cell<T>);
}

/// Entries at … at + W − 1 of x, which continues with zeros after `size`.
template <class R>
Pack<R> load_padded(const R* x, Index at, Index size) {
  if (at + lanes<R> <= size) return load(x + at);
  R rest[lanes<R>] = {};
  if (at < size) std::copy(x + at, x + size, rest);
  return load(rest);
}

template <class R>
void store_cropped(R* y, Index at, Index size, Pack<R> pack) {
  if (at + lanes<R> <= size) return store(y + at, pack);
  for (int lane = 0; at + lane < size; ++lane) y[at + lane] = pack[lane];
}

/// Fills cells begin … end − 1 from the sequence x.
template <class T, class R>
void fold(const T* x, Index size, Cell<R>* cells, Index count, Index begin, Index end) {
  for (Index c = begin; c < end; ++c) {
    const Index at = c * lanes<R>;
    if constexpr (is_complex<T>) {
      const R* parts = reinterpret_cast<const R*>(x);
      const Pack<R> low = load_padded(parts, 2 * at, 2 * size);
      const Pack<R> high = load_padded(parts, 2 * at + lanes<R>, 2 * size);
      for (int lane = 0; lane < lanes<R> / 2; ++lane) {
        cells[c].re[lane] = low[2 * lane];
        cells[c].im[lane] = low[2 * lane + 1];
        cells[c].re[lanes<R> / 2 + lane] = high[2 * lane];
        cells[c].im[lanes<R> / 2 + lane] = high[2 * lane + 1];
      }
    } else {
      cells[c].re = load_padded(x, at, size);
      cells[c].im = load_padded(x, at + count * lanes<R>, size);
    }
  }
}

/// Writes to y the entries that cells begin … end − 1 hold.
template <class T, class R>
void unfold(const Cell<R>* cells, Index count, Index begin, Index end, T* y, Index size) {
  for (Index c = begin; c < end; ++c) {
    const Index at = c * lanes<R>;
    if constexpr (is_complex<T>) {
      for (int lane = 0; lane < lanes<R> && at + lane < size; ++lane) {
        y[at + lane] = {cells[c].re[lane], cells[c].im[lane]};
      }
    } else {
      store_cropped(y, at, size, cells[c].re);
      store_cropped(y, at + count * lanes<R>, size, cells[c].im);
    }
  }
}

}  // namespace

template <class T>
FastConvolver<T>::FastConvolver(Index rows, Index cols, Index first_offset,
                                std::span<const T> diagonals)
    : rows_(rows),
      cols_(cols),
      fft_(Fft::good_size(
          least_cells<T>(rows, cols, first_offset, first_offset + std::ssize(diagonals) - 1))),
      kernel_(sizeof(typename Fft::Factor) * static_cast<std::size_t>(fft_.cells())) {
  // A diagonal above the main one wraps round to the end of the first column, times the inverse
  // of the modulus's constant: −1 for a real sequence, −i for a complex one.
  T wrap = -1;
  if constexpr (is_complex<T>) wrap = {0, -1};
  const Index cells = fft_.cells(), length = cells * per_cell<T>;
  T* column = kernel_.as<T>();  // borrowed until the factors overwrite it
  std::fill_n(column, length, T(0));
  Index offset = first_offset;
  for (const T value : diagonals) {
    column[offset < 0 ? offset + length : offset] = offset < 0 ? times(wrap, value) : value;
    ++offset;
  }
  const auto work = scratch_.lend<Cell<Real<T>>>(cells);
  fold(column, length, work.data(), cells, 0, cells);
  fft_.prepare(work.data(), kernel_.as<typename Fft::Factor>());
}

template <class T>
double FastConvolver<T>::cost(Index rows, Index cols, Index first_offset, Index last_offset) {
  const auto cells = static_cast<double>(least_cells<T>(rows, cols, first_offset, last_offset));
  return cells * lanes<Real<T>> * (20 + 5 * std::log2(cells)) / (is_complex<T> ? 6 : 1);
}

template <class T>
void FastConvolver<T>::multiply(bool adjoint, const T* x, T* y) const {
  const Index cells = fft_.cells();
  const int threads = fft_.threads();
  const auto work = scratch_.lend<Cell<Real<T>>>(cells);
  parallel_ranges(threads, cells, [&](Index begin, Index end) {
    fold(x, adjoint ? rows_ : cols_, work.data(), cells, begin, end);
  });
  fft_.multiply(adjoint, kernel_.as<typename Fft::Factor>(), work.data());
  parallel_ranges(threads, cells, [&](Index begin, Index end) {
    unfold(work.data(), cells, begin, end, y, adjoint ? cols_ : rows_);
  });
}

#define INSTANTIATE(T) template class FastConvolver<T>;
WELLPOSED_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
