#include "core/vectors.hpp"

#include <algorithm>
#include <bit>
#include <cstdint>
#include <numbers>

#include "core/lines.hpp"

namespace wellposed::detail {
namespace {

constexpr int mantissa_bits = 52;
constexpr int exponent_bias = 1023;

/// In a sum with this number, the last bits of the mantissa hold the other term as an integer.
constexpr double integer_shift = 0x1.8p52;

/// With x = 2ᵉm and m within a factor √2 of 1, log x = e log 2 + 2 atanh s for s = (m − 1)/(m + 1).
/// Since s² < 0.03, ten terms of the series reach rounding error.
WELLPOSED_INLINE double logarithm(double x) {
  constexpr auto one = std::bit_cast<std::uint64_t>(1.0);
  constexpr auto lowest_m = std::bit_cast<std::uint64_t>(std::numbers::sqrt2 / 2);
  constexpr double least = std::numeric_limits<double>::min();
  const auto bits = std::bit_cast<std::uint64_t>(x < least ? least : x);
  const std::uint64_t biased = (bits + (one - lowest_m)) >> mantissa_bits;
  const double m = std::bit_cast<double>(bits - (biased << mantissa_bits) + one);
  const double shifted =
      std::bit_cast<double>(std::bit_cast<std::uint64_t>(integer_shift) + biased);
  const double e = shifted - (integer_shift + exponent_bias);
  const double s = (m - 1) / (m + 1);
  double series = 0;
#pragma GCC unroll 10
  for (int k = 9; k >= 0; --k) series = series * (s * s) + 2.0 / (2 * k + 1);
  return e * std::numbers::ln2 + s * series;
}

/// With x = n log 2 + r, exp x = 2ⁿ exp r. Since |r| < 0.35, Taylor's series reaches rounding error
/// at degree 12.
WELLPOSED_INLINE double exponential(double x) {
  constexpr double limit = 708;  // exp(±708) are still normal numbers
  x = x < -limit ? -limit : x;
  x = x > limit ? limit : x;
  const double shifted = x * std::numbers::log2e + integer_shift;
  const double r = x - (shifted - integer_shift) * std::numbers::ln2;
  double series = 1;
#pragma GCC unroll 12
  for (int k = 12; k > 0; --k) series = series * (r * (1.0 / k)) + 1;
  const std::uint64_t n = std::bit_cast<std::uint64_t>(shifted);
  return series * std::bit_cast<double>((n + exponent_bias) << mantissa_bits);
}

}  // namespace

template <class T>
T inner_product(const T* x, const T* y, Index size) {
  return vectorized([=] { return Lines<T, 1>{x, 0, size}.dots(y, true)[0]; });
}

template <class T>
void add_scaled(std::type_identity_t<T> factor, const T* x, T* y, Index size) {
  vectorized([=] { Lines<T, 1>{x, 0, size}.add_to(y, {factor}, false); });
}

template <class T>
void combine(double a, const T* x, double b, T* y, Index size) {
  if constexpr (is_complex<T>) {
    combine(a, real_parts(x), b, real_parts(y), 2 * size);
  } else {
    vectorized([=] {
      const T of_x = narrow<T>(a);
      const T of_y = narrow<T>(b);
      for (Index i = 0; i < size; ++i) y[i] = of_x * x[i] + of_y * y[i];
    });
  }
}

template <class T>
void rescale(double factor, T* y, Index size) {
  if constexpr (is_complex<T>) {
    rescale(factor, real_parts(y), 2 * size);
  } else {
    vectorized([=] {
      const T of_y = narrow<T>(factor);
      for (Index i = 0; i < size; ++i) y[i] *= of_y;
    });
  }
}

template <class T>
void scale_entries(const Real<T>* factors, const T* x, T* y, Index size) {
  vectorized([=] {
    for (Index i = 0; i < size; ++i) y[i] = factors[i] * x[i];
  });
}

template <class T>
void column_products(const MatrixView<T>& a, bool conjugate, const T* x, T* y) {
  vectorized([&] {
    for_lines(a, 0, a.cols(), [=](Index j, auto lines) {
      for (const T product : lines.dots(x, conjugate)) y[j++] = product;
    });
  });
}

template <class T>
void add_columns(double factor, const MatrixView<T>& a, bool conjugate, const T* x, T* y) {
  vectorized([&] {
    for_lines(a, 0, a.cols(), [=](Index j, auto lines) {
      typename decltype(lines)::Numbers factors;
      for (T& each : factors) each = narrow<T>(factor) * x[j++];
      lines.add_to(y, factors, conjugate);
    });
  });
}

double greatest(const double* x, Index size) {
  return vectorized([=] {
    constexpr Index chains = 16;  // independent of each other, and so worked on together
    double tops[chains];
    std::fill_n(tops, chains, -infinity);
    Index i = 0;
    for (; i + chains <= size; i += chains) {
      for (Index c = 0; c < chains; c += lanes<double>) {
        const Pack<double> top = load(tops + c);
        const Pack<double> next = load(x + i + c);
        store(tops + c, next > top ? next : top);
      }
    }
    double top = *std::max_element(tops, tops + chains);
    for (; i < size; ++i) top = std::max(top, x[i]);
    return top;
  });
}

void take_logarithms(double* x, Index size) {
  vectorized([=] {
    for (Index i = 0; i < size; ++i) x[i] = logarithm(x[i]);
  });
}

void take_exponentials(double* x, Index size) {
  vectorized([=] {
    for (Index i = 0; i < size; ++i) x[i] = exponential(x[i]);
  });
}

#define INSTANTIATE(T)                                                     \
  template T inner_product(const T*, const T*, Index);                     \
  template void add_scaled<T>(T, const T*, T*, Index);                     \
  template void combine(double, const T*, double, T*, Index);              \
  template void rescale(double, T*, Index);                                \
  template void scale_entries(const Real<T>*, const T*, T*, Index);        \
  template void column_products(const MatrixView<T>&, bool, const T*, T*); \
  template void add_columns(double, const MatrixView<T>&, bool, const T*, T*);
WELLPOSED_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
