#include "core/reductions.hpp"

#include <algorithm>
#include <cmath>

#include "core/simd.hpp"
#include "core/threads.hpp"

namespace wellposed::detail {
namespace {

/// Σ (scale·xᵢ)², on four independent chains.
template <class R>
WELLPOSED_INLINE R sum_of_squares(const R* data, Index size, R scale) {
  constexpr Index width = lanes<R>;
  Pack<R> chains[4] = {};
  Index i = 0;
  for (; i + 4 * width <= size; i += 4 * width) {
    for (Index c = 0; c < 4; ++c) {
      const Pack<R> x = scale * load(data + i + c * width);
      chains[c] += x * x;
    }
  }
  for (; i + width <= size; i += width) {
    const Pack<R> x = scale * load(data + i);
    chains[0] += x * x;
  }
  R sum = sum_lanes<R>((chains[0] + chains[1]) + (chains[2] + chains[3]));
  for (; i < size; ++i) sum += abs2(scale * data[i]);
  return sum;
}

template <class R>
double scaled_sum_of_squares(const R* data, Index size, R scale) {
  constexpr Index chunk = 2048;  // bounds the rounding error of a single-precision sum
  return vectorized([=] {
    double sum = 0;
    for (Index i = 0; i < size; i += chunk) {
      sum += sum_of_squares(data + i, std::min(size - i, Index{chunk}), scale);
    }
    return sum;
  });
}

}  // namespace

template <class T>
double norm(const T* data, Index size) {
  if constexpr (is_complex<T>) {
    return norm(real_parts(data), 2 * size);
  } else {
    constexpr T tiny = std::numeric_limits<T>::min();
    const double sum = scaled_sum_of_squares(data, size, T(1));
    if (size == 0 || std::isnan(sum)) return sum;
    if (sum > tiny / (epsilon<T> * epsilon<T>) && sum < infinity) return std::sqrt(sum);
    const T largest = std::max(as_vector(data, size).cwiseAbs().maxCoeff(), tiny);
    if (std::isinf(largest)) return infinity;
    return largest * std::sqrt(scaled_sum_of_squares(data, size, 1 / largest));
  }
}

template <class T>
bool all_finite(const T* data, Index size) {
  if constexpr (is_complex<T>) {
    return all_finite(real_parts(data), 2 * size);
  } else {
    // 0·x is zero for a finite x, and NaN otherwise. This stays on one thread: LAPACK often comes
    // next, and our idle threads would spin on the cores that its own need.
    return scaled_sum_of_squares(data, size, T(0)) == 0;
  }
}

template <class T>
bool all_finite(const MatrixView<T>& a) {
  const auto is_packed = [](const MatrixView<T>& view) {
    return (view.rows() == 1 || view.rowStride() == 1) &&
           (view.cols() == 1 || view.colStride() == view.rows());
  };
  if (is_packed(a) || is_packed(a.transposed())) return all_finite(a.data(), a.size());
  return a.allFinite();
}

#define INSTANTIATE(T)                       \
  template double norm(const T*, Index);     \
  template bool all_finite(const T*, Index); \
  template bool all_finite(const MatrixView<T>&);
WELLPOSED_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
