// The two inner loops of every product of a dense matrix with a vector.
#pragma once

#include <array>

#include "core/simd.hpp"

namespace wellposed::detail {

/// `Count` neighbouring lines (rows or columns, whichever are contiguous) of a matrix. Taking
/// several at once shares the loads and stores of the vector among them.
template <class T, std::size_t Count>
struct Lines {
  using Numbers = std::array<T, Count>;

  const T* first;
  Index stride, length;

  const T* line(std::size_t l) const { return first + static_cast<Index>(l) * stride; }

  /// Σⱼ aⱼxⱼ for each line a, or for its conjugate.
  WELLPOSED_INLINE Numbers dots(const T* x, bool conjugate) const {
    Numbers result;
    Pack<T> sums[Count][2] = {};
    Index j = 0;
    if constexpr (is_complex<T>) {
      // For a = p + iq and x = r + is, one sum gathers pr + iqs and the other ps + iqr.
      for (; j + lanes<T> <= length; j += lanes<T>) {
        for (std::size_t l = 0; l < Count; ++l) {
          sums[l][0] += load(line(l) + j) * load(x + j);
          sums[l][1] += load(line(l) + j) * swap_parts(load(x + j));
        }
      }
      const double sign = conjugate ? -1 : 1;
      for (std::size_t l = 0; l < Count; ++l) {
        const T straight = sum_lanes<T>(sums[l][0]);
        const T crossed = sum_lanes<T>(sums[l][1]);
        result[l] = {straight.real() - sign * straight.imag(),
                     crossed.real() + sign * crossed.imag()};
      }
    } else {
      // Two sums for each line hide the latency of the additions.
      for (; j + 2 * lanes<T> <= length; j += 2 * lanes<T>) {
        for (std::size_t l = 0; l < Count; ++l) {
          sums[l][0] += load(line(l) + j) * load(x + j);
          sums[l][1] += load(line(l) + j + lanes<T>) * load(x + j + lanes<T>);
        }
      }
      for (std::size_t l = 0; l < Count; ++l) result[l] = sum_lanes<T>(sums[l][0] + sums[l][1]);
    }
#pragma GCC unroll 1
    for (; j < length; ++j) {
      for (std::size_t l = 0; l < Count; ++l) result[l] += times(entry(l, j, conjugate), x[j]);
    }
    return result;
  }

  /// y += Σ factor·a over the lines a, or over their conjugates. With `FetchNext`, these lines are
  /// in cache already, and the time is used to load the next ones.
  template <bool FetchNext = false>
  WELLPOSED_INLINE void add_to(T* y, Numbers factors, bool conjugate) const {
    constexpr Index per_cache_line = cache_line_bytes / sizeof(T);
    Index j = 0;
    for (; j + lanes<T> <= length; j += lanes<T>) {
      Pack<T> sum = load(y + j);
      for (std::size_t l = 0; l < Count; ++l) {
        if (FetchNext && j % per_cache_line == 0) __builtin_prefetch(line(Count + l) + j, 0, 2);
        const Pack<T> entries = load(line(l) + j);
        sum += scale_lanes(factors[l], conjugate ? conjugate_lanes<T>(entries) : entries);
      }
      store(y + j, sum);
    }
#pragma GCC unroll 1
    for (; j < length; ++j) {
      for (std::size_t l = 0; l < Count; ++l) y[j] += times(factors[l], entry(l, j, conjugate));
    }
  }

  T entry(std::size_t l, Index j, bool conjugate) const {
    return conjugate ? conj(line(l)[j]) : line(l)[j];
  }
};

/// Calls f(index of the first line, Lines) over the columns of `a` from `begin` to `end`.
template <class T, class F>
WELLPOSED_INLINE void for_lines(const MatrixView<T>& a, Index begin, Index end, const F& f) {
  const Index stride = a.colStride();
  Index l = begin;
  for (; l + 4 <= end; l += 4) f(l, Lines<T, 4>{a.data() + l * stride, stride, a.rows()});
  for (; l < end; ++l) f(l, Lines<T, 1>{a.data() + l * stride, stride, a.rows()});
}

}  // namespace wellposed::detail
