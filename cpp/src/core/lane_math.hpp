// Functions of each lane of a register, most of them in single precision.
#pragma once

#include <limits>
#include <numbers>

#include "core/simd.hpp"

#ifdef WELLPOSED_HAS_AVX2
#include <immintrin.h>
#include <cmath>
#include <cstdint>
#endif

namespace wellposed::detail {

inline constexpr float least_float = std::numeric_limits<float>::min();
inline constexpr float greatest_float = std::numeric_limits<float>::max();

template <class Floats>
using IntegersLike = typename PackOf<std::int32_t, sizeof(Floats)>::type;

// Whether any lane is above zero. The vector extension has no way to ask. The argument is a
// reference so that the call is sound where it is not inlined, as in a build for debugging.
#ifdef WELLPOSED_HAS_AVX2
inline bool any_positive(const Pack<float, 16>& x) {
  return _mm_movemask_ps(_mm_cmpgt_ps(x, _mm_setzero_ps())) != 0;
}
[[gnu::target("avx2")]] inline bool any_positive(const Pack<float, 32>& x) {
  return _mm256_movemask_ps(_mm256_cmp_ps(x, _mm256_setzero_ps(), _CMP_GT_OQ)) != 0;
}
[[gnu::target("avx512f")]] inline bool any_positive(const Pack<float, 64>& x) {
  return _mm512_cmp_ps_mask(x, _mm512_setzero_ps(), _CMP_GT_OQ) != 0;
}
inline bool any_positive(const Pack<double, 16>& x) {
  return _mm_movemask_pd(_mm_cmpgt_pd(x, _mm_setzero_pd())) != 0;
}
[[gnu::target("avx2")]] inline bool any_positive(const Pack<double, 32>& x) {
  return _mm256_movemask_pd(_mm256_cmp_pd(x, _mm256_setzero_pd(), _CMP_GT_OQ)) != 0;
}
[[gnu::target("avx512f")]] inline bool any_positive(const Pack<double, 64>& x) {
  return _mm512_cmp_pd_mask(x, _mm512_setzero_pd(), _CMP_GT_OQ) != 0;
}
#else
inline bool any_positive(const Pack<float, 16>& x) {
  return x[0] > 0 || x[1] > 0 || x[2] > 0 || x[3] > 0;
}
inline bool any_positive(const Pack<double, 16>& x) { return x[0] > 0 || x[1] > 0; }
#endif

template <class Numbers>
WELLPOSED_INLINE Numbers magnitude(Numbers x) {
  return greater(x, -x);
}

template <class Numbers>
WELLPOSED_INLINE Numbers square_root(Numbers x) {
  constexpr int count = sizeof(x) / sizeof(x[0]);
  std::remove_reference_t<decltype(x[0])> each[count];
  store(each, x);
#pragma GCC unroll 1  // as a loop it is vectorized
  for (int lane = 0; lane < count; ++lane) each[lane] = std::sqrt(each[lane]);
  return load<sizeof(x)>(each);
}

/// 1/√x, to rounding error.
template <class Doubles>
WELLPOSED_INLINE Doubles inverse_root(const Doubles& x) {
  return 1 / square_root(x);
}

#ifdef WELLPOSED_HAS_AVX2
/// The processor's estimate has 14 bits, and the series of (1 − r)^(−1/2) to r³ makes them 54.
[[gnu::target("avx512f,fma")]] inline void refine_inverse_root(Pack<double, 64>& x) {
  const Pack<double, 64> y = _mm512_maskz_rsqrt14_pd(0xff, x), r = 1 - x * y * y;
  x = y + y * r * (0.5 + r * (0.375 + r * 0.3125));
}

WELLPOSED_INLINE Pack<double, 64> inverse_root(const Pack<double, 64>& x) {
  Pack<double, 64> result = x;
  refine_inverse_root(result);
  return result;
}
#endif

inline constexpr int float_mantissa_bits = 23;
inline constexpr int float_exponent_bias = 127;

/// The spread of the error of `rough_log`.
inline constexpr float rough_log_error = 0.06f;

/// log x plus a constant, for positive x. The bits of x, read as an integer, are linear between
/// powers of two.
template <class Floats>
WELLPOSED_INLINE Floats rough_log(Floats x) {
  constexpr float per_bit = std::numbers::ln2_v<float> / (1 << float_mantissa_bits);
  return __builtin_convertvector(reinterpret_cast<IntegersLike<Floats>>(x), Floats) * per_bit;
}

/// log(x/y) for positive, normal x and y. It is accurate near x = y, and x/y need not be in range.
template <class Floats>
WELLPOSED_INLINE Floats log_ratio(Floats x, Floats y) {
  using Integers = IntegersLike<Floats>;
  constexpr int mantissa = (1 << float_mantissa_bits) - 1;
  constexpr int one = float_exponent_bias << float_mantissa_bits;
  // x/y = 2ⁿ·u/v, where v lies between 1 and 2 and u is within a factor of about √2 of it.
  const Integers gap = reinterpret_cast<Integers>(x) - reinterpret_cast<Integers>(y);
  const Integers n = (gap + mantissa / 2) >> float_mantissa_bits;
  const Integers v_bits = (reinterpret_cast<Integers>(y) & mantissa) | one;
  const auto u = reinterpret_cast<Floats>(v_bits + (gap - n * (mantissa + 1)));
  const auto v = reinterpret_cast<Floats>(v_bits);
  // log(u/v) = 2 artanh z
  const Floats z = (u - v) / (u + v), s = z * z;
  const Floats series = 2 + s * (2.f / 3 + s * (2.f / 5 + s * (2.f / 7 + s * (2.f / 9))));
  return __builtin_convertvector(n, Floats) * std::numbers::ln2_v<float> + z * series;
}

/// log x for a positive, normal x, to 2e-6 and with no division.
template <class Floats>
WELLPOSED_INLINE Floats log_lanes(Floats x) {
  using Integers = IntegersLike<Floats>;
  // x = 2ⁿ(1 + r), where 1 + r lies between 2/3 and 4/3.
  constexpr int two_thirds = 0x3f2aaaab, exponent_mask = -(1 << float_mantissa_bits);
  const Integers shifted = (reinterpret_cast<Integers>(x) - two_thirds) & exponent_mask;
  const Floats r = reinterpret_cast<Floats>(reinterpret_cast<Integers>(x) - shifted) - 1;
  // A Chebyshev fit of log(1 + r)/r.
  const Floats series =
      1 + r * (-0.50002205f +
               r * (0.333353f +
                    r * (-0.24843026f + r * (0.19859987f + r * (-0.19397791f + r * 0.16719912f)))));
  return __builtin_convertvector(shifted, Floats) *
             (std::numbers::ln2_v<float> / (1 << float_mantissa_bits)) +
         r * series;
}

/// eˣ, held within the range of single precision.
template <class Floats>
WELLPOSED_INLINE Floats exp_lanes(Floats x) {
  using Integers = IntegersLike<Floats>;
  constexpr float limit = 87;
  x = lesser(greater(x, Floats{} - limit), Floats{} + limit);
  // eˣ = 2ⁿeʳ with |r| ≤ (log 2)/2. The sum is positive, so that truncation rounds it down.
  const auto biased = __builtin_convertvector(
      x * std::numbers::log2e_v<float> + (float_exponent_bias + 0.5f), Integers);
  const Floats r = x - __builtin_convertvector(biased - float_exponent_bias, Floats) *
                           std::numbers::ln2_v<float>;
  const Floats series =
      1 +
      r * (1 + r * (1.f / 2 + r * (1.f / 6 + r * (1.f / 24 + r * (1.f / 120 + r * (1.f / 720))))));
  return series * reinterpret_cast<Floats>(biased << float_mantissa_bits);
}

}  // namespace wellposed::detail
