// Positions in fixed point, a register's worth at a time. They advance with no rounding error, and
// give their cell by a shift and their place within it by a mask.
#pragma once

#include <cstdint>

#include "core/simd.hpp"

namespace wellposed::detail {

template <class R, int Bytes>
struct FixedPoint {
  static constexpr int width = lanes<R, Bytes>;
  static constexpr bool is_double = std::is_same_v<R, double>;
  using Word = std::conditional_t<is_double, std::uint64_t, std::uint32_t>;
  using Words = typename PackOf<Word, Bytes>::type;
  using Numbers = Pack<R, Bytes>;

  /// All that a double's mantissa holds, or all but the five that count two registers of floats.
  /// The whole part wraps round, which does no harm to its use as an index of a lane.
  static constexpr int fraction_bits = is_double ? 52 : 27;
  static constexpr Word fraction_mask = (Word{1} << fraction_bits) - 1;

  /// From numbers below 32 in size. Adding 96 leaves 46 bits of their fraction in the mantissa, and
  /// adding 1.5 to what that has rounded away leaves the rest.
  template <class Doubles>
  WELLPOSED_INLINE static Words from(const Doubles& values) {
    using Bits = typename PackOf<std::uint64_t, sizeof(Doubles)>::type;
    const Doubles shifted = values + 96;
    const Bits bits = (Bits)shifted;
    if constexpr (is_double) {
      const Bits rest = (Bits)(values - (shifted - 96) + 1.5) - (Bits)(Doubles{} + 1.5);
      return ((bits - (Bits)(Doubles{} + 96)) << (fraction_bits - 46)) + rest;
    } else {
      constexpr int dropped = 46 - fraction_bits;
      return __builtin_convertvector((bits + (1 << (dropped - 1))) >> dropped, Words);
    }
  }

  WELLPOSED_INLINE static Words whole(Words position) { return position >> fraction_bits; }

  WELLPOSED_INLINE static Numbers fraction(Words position) {
    if constexpr (is_double) {
      const Numbers one = Numbers{} + 1;
      return (Numbers)((position & fraction_mask) | (Words)one) - one;
    } else {
      using Signed = typename PackOf<std::int32_t, Bytes>::type;
      return __builtin_convertvector((Signed)(position & fraction_mask), Numbers) * 0x1p-27f;
    }
  }
};

/// One position, below 2048 in size.
class FixedScalar {
 public:
  explicit FixedScalar(double value) : bits_(static_cast<std::int64_t>(value * 0x1p52)) {}

  void operator+=(FixedScalar other) { bits_ += other.bits_; }
  Index whole() const { return bits_ >> 52; }
  /// With so many bits.
  std::uint64_t fraction(int bits) const {
    return static_cast<std::uint64_t>(bits_) << 12 >> (64 - bits);
  }

 private:
  std::int64_t bits_;
};

}  // namespace wellposed::detail
