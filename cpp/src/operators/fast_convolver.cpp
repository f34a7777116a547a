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

/// Positions at … at + W − 1 of a sequence.
template <class R>
Pack<R> load_padded(Stretch<const R> x, Index at) {
  at -= x.first;
  if (0 <= at && at + lanes<R> <= x.size) return load(x.data + at);
  R part[lanes<R>] = {};
  for (Index i = std::max<Index>(at, 0); i < std::min(x.size, at + lanes<R>); ++i)
    part[i - at] = x.data[i];
  return load(part);
}

template <class R>
void store_cropped(Stretch<R> y, Index at, Pack<R> pack) {
  at -= y.first;
  if (0 <= at && at + lanes<R> <= y.size) return store(y.data + at, pack);
  for (Index i = std::max<Index>(at, 0); i < std::min(y.size, at + lanes<R>); ++i)
    y.data[i] = pack[i - at];
}

/// Fills cells begin … end − 1 from the sequence x.
template <class T, class R>
void fold(Stretch<const T> x, Cell<R>* cells, Index count, Index begin, Index end) {
  for (Index c = begin; c < end; ++c) {
    const Index at = c * lanes<R>;
    if constexpr (is_complex<T>) {
      const Stretch<const R> parts{reinterpret_cast<const R*>(x.data), 2 * x.first, 2 * x.size};
      const Pack<R> low = load_padded(parts, 2 * at), high = load_padded(parts, 2 * at + lanes<R>);
      for (int lane = 0; lane < lanes<R> / 2; ++lane) {
        cells[c].re[lane] = low[2 * lane];
        cells[c].im[lane] = low[2 * lane + 1];
        cells[c].re[lanes<R> / 2 + lane] = high[2 * lane];
        cells[c].im[lanes<R> / 2 + lane] = high[2 * lane + 1];
      }
    } else {
      cells[c].re = load_padded(x, at);
      cells[c].im = load_padded(x, at + count * lanes<R>);
    }
  }
}

/// Writes to y the entries that cells begin … end − 1 hold.
template <class T, class R>
void unfold(const Cell<R>* cells, Index count, Index begin, Index end, Stretch<T> y) {
  for (Index c = begin; c < end; ++c) {
    const Index at = c * lanes<R>;
    if constexpr (is_complex<T>) {
      for (Index lane = 0, i = at - y.first; lane < lanes<R>; ++lane, ++i) {
        if (0 <= i && i < y.size) y.data[i] = {cells[c].re[lane], cells[c].im[lane]};
      }
    } else {
      store_cropped(y, at, cells[c].re);
      store_cropped(y, at + count * lanes<R>, cells[c].im);
    }
  }
}

}  // namespace

template <class T>
FastConvolver<T>::FastConvolver(Index rows, Index cols, Index first_offset,
                                std::span<const T> diagonals)
    : fft_(Fft::good_size(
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
  fold<T>({column, 0, length}, work.data(), cells, 0, cells);
  fft_.prepare(work.data(), kernel_.as<typename Fft::Factor>());
}

template <class T>
double FastConvolver<T>::cost(Index rows, Index cols, Index first_offset, Index last_offset) {
  const auto cells = static_cast<double>(least_cells<T>(rows, cols, first_offset, last_offset));
  return cells * lanes<Real<T>> * (20 + 5 * std::log2(cells)) / (is_complex<T> ? 6 : 1);
}

template <class T>
void FastConvolver<T>::multiply(bool adjoint, Stretch<const T> x, Stretch<T> y) const {
  const Index cells = fft_.cells();
  const int threads = fft_.threads();
  const auto work = scratch_.lend<Cell<Real<T>>>(cells);
  parallel_ranges(threads, cells,
                  [&](Index begin, Index end) { fold(x, work.data(), cells, begin, end); });
  fft_.multiply(adjoint, kernel_.as<typename Fft::Factor>(), work.data());
  parallel_ranges(threads, cells,
                  [&](Index begin, Index end) { unfold(work.data(), cells, begin, end, y); });
}

#define INSTANTIATE(T) template class FastConvolver<T>;
WELLPOSED_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
