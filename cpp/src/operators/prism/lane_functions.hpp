// The logarithm and the arctangent in each lane of a register, to the last place or two of a
// double.
#pragma once

#include <cstdint>
#include <numbers>

#include "core/lane_math.hpp"

namespace wellposed::detail {

/// c₀ + c₁s + c₂s² + …
template <class Doubles, int Count>
WELLPOSED_INLINE Doubles polynomial(const double (&coefficients)[Count], Doubles s) {
  Doubles value = Doubles{} + coefficients[Count - 1];
#pragma GCC unroll 16
  for (int k = Count - 2; k >= 0; --k) value = value * s + coefficients[k];
  return value;
}

/// log(x/y) for positive, normal x and y, with one division.
template <class Doubles>
WELLPOSED_INLINE Doubles log_of_ratio(Doubles x, Doubles y) {
  using Bits = typename PackOf<std::uint64_t, sizeof(Doubles)>::type;
  constexpr int mantissa_bits = 52;
  constexpr std::uint64_t mantissa = (std::uint64_t{1} << mantissa_bits) - 1;
  constexpr std::uint64_t one = std::uint64_t{1023} << mantissa_bits,
                          middle = std::uint64_t{2048} << mantissa_bits;
  // x/y = 2ⁿ·u/v, where v lies between 1 and 2 and u is within a factor of 1.5 of it.
  const Bits gap = reinterpret_cast<Bits>(x) - reinterpret_cast<Bits>(y);
  const Bits whole = (gap + mantissa / 2) & ~mantissa;
  const Bits v_bits = (reinterpret_cast<Bits>(y) & mantissa) | one;
  const auto u = reinterpret_cast<Doubles>(v_bits + (gap - whole)),
             v = reinterpret_cast<Doubles>(v_bits);
  // The last bits of 2⁵² + k are those of the whole number k, which converts n with no instruction
  // for it.
  constexpr std::uint64_t bits_of_2_to_52 = std::uint64_t{1023 + mantissa_bits} << mantissa_bits;
  const Doubles n =
      reinterpret_cast<Doubles>(((whole + middle) >> mantissa_bits) | bits_of_2_to_52) -
      (0x1p52 + 2048);
  // log(u/v) = 2 artanh z
  static constexpr double series[] = {2. / 3,  2. / 5,  2. / 7,  2. / 9,  2. / 11,
                                      2. / 13, 2. / 15, 2. / 17, 2. / 19, 2. / 21};
  const Doubles z = (u - v) / (u + v), s = z * z;
  return n * std::numbers::ln2 + z * (2 + s * polynomial(series, s));
}

/// arctan(x/y), which is taken to be 0 where y is.
template <class Doubles>
WELLPOSED_INLINE Doubles arctan_of_ratio(Doubles x, Doubles y) {
  using std::numbers::pi;
  constexpr double tan_of_eighth = std::numbers::sqrt2 - 1;  // of π
  // A Chebyshev fit of (arctan(t)/t − 1)/t² up to that t, in powers of t².
  static constexpr double series[] = {
      -0.3333333333333333,   0.19999999999995516, -0.14285714284665682, 0.11111111015187018,
      -0.0909090457530649,   0.07692183125376892, -0.06664510525508936, 0.05858140904866328,
      -0.050854078345894844, 0.03923044778479309, -0.019175404711104935};
  const Doubles zero{}, a = magnitude(x), b = magnitude(y), low = lesser(a, b),
                        high = greater(a, b);
  // Beyond that t, turn back by π/4.
  const Doubles turns = low - tan_of_eighth * high > 0 ? zero + 1 : zero;
  const Doubles t = (low - turns * high) /
                    greater(high + turns * low, zero + std::numeric_limits<double>::min()),
                s = t * t;
  const Doubles reduced = turns * (pi / 4) + (t + t * s * polynomial(series, s));
  const Doubles angle = a - b > 0 ? pi / 2 - reduced : reduced, sign = x * y;
  return (sign > 0 ? angle : zero) - (-sign > 0 ? angle : zero);
}

}  // namespace wellposed::detail
