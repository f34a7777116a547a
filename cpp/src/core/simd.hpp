// A register's worth of numbers, through the vector extension of GCC and Clang.
#pragma once

#include <cstddef>
#include <cstring>
#include <utility>

#include "core/instruction_set.hpp"
#include "core/scalars.hpp"

namespace wellposed::detail {

// Most loops use one width whatever the processor, and the baseline of x86-64 then holds a pack in
// two registers. A loop that needs all the registers is a template on the width instead.
inline constexpr int baseline_bytes = 16;
#ifdef WELLPOSED_HAS_AVX2
inline constexpr int simd_bytes = 32;
#define WELLPOSED_FOR_REGISTER_WIDTHS(X) X(baseline_bytes) X(simd_bytes)
#else
inline constexpr int simd_bytes = baseline_bytes;
#define WELLPOSED_FOR_REGISTER_WIDTHS(X) X(baseline_bytes)
#endif

/// That of AVX-512, which only the loops that arithmetic binds use.
inline constexpr int widest_bytes = 64;

inline constexpr int cache_line_bytes = 64;

/// Runs loop() with the instruction set that has registers of this width. The processor must have
/// it.
template <int Bytes, class Loop>
void with_registers(const Loop& loop) {
  if constexpr (Bytes == baseline_bytes) {
    with_baseline(loop);
  } else {
#ifdef WELLPOSED_HAS_AVX2
    if constexpr (Bytes == widest_bytes) {
      with_avx512(loop);
    } else {
      with_avx2(loop);
    }
#endif
  }
}

/// Calls f(std::integral_constant<int, Bytes>) for the widest registers that the processor has.
template <class F>
void for_widest_registers(const F& f) {
#ifdef WELLPOSED_HAS_AVX2
  if (instruction_set == InstructionSet::avx512) {
    return f(std::integral_constant<int, widest_bytes>());
  }
  if (instruction_set == InstructionSet::avx2) return f(std::integral_constant<int, simd_bytes>());
#endif
  f(std::integral_constant<int, baseline_bytes>());
}

/// Like `vectorized`, but with AVX-512 too.
template <class Loop>
void widely_vectorized(const Loop& loop) {
  for_widest_registers(
      [&]<int Bytes>(std::integral_constant<int, Bytes>) { with_registers<Bytes>(loop); });
}

template <class R, int Bytes>
struct PackOf {
  typedef R type __attribute__((vector_size(Bytes)));
  typedef R in_memory __attribute__((vector_size(Bytes), aligned(sizeof(R))));
};

/// Complex numbers lie in a pack as in memory, with real and imaginary parts in turn.
template <class T, int Bytes = simd_bytes>
using Pack = typename PackOf<Real<T>, Bytes>::type;

/// How many numbers of type T a pack holds.
template <class T, int Bytes = simd_bytes>
inline constexpr int lanes = Bytes / static_cast<int>(sizeof(T));

template <int Bytes = simd_bytes, class T>
WELLPOSED_INLINE Pack<T, Bytes> load(const T* source) {
  return *reinterpret_cast<const typename PackOf<Real<T>, Bytes>::in_memory*>(source);
}

template <class T, class P>
WELLPOSED_INLINE void store(T* target, P pack) {
  *reinterpret_cast<typename PackOf<Real<T>, sizeof(P)>::in_memory*>(target) = pack;
}

/// A pack with this number in each lane. It goes through an array because GCC would fill a wide
/// pack one lane at a time, in any function that is first compiled for the baseline.
template <class P, class R>
WELLPOSED_INLINE P broadcast(R number) {
  R each[sizeof(P) / sizeof(R)];
  for (R& entry : each) entry = number;
  return load<sizeof(P)>(each);
}

template <class T>
WELLPOSED_INLINE T sum_lanes(Pack<T> pack) {
  T sum = 0;
  for (int lane = 0; lane < lanes<T>; ++lane) {
    if constexpr (is_complex<T>) {
      sum += T(pack[2 * lane], pack[2 * lane + 1]);
    } else {
      sum += pack[lane];
    }
  }
  return sum;
}

/// These lanes of two packs, end to end. From a list of entries, GCC would fill a wide pack one
/// lane at a time.
template <int... Lane, class P>
WELLPOSED_INLINE P fixed_lanes(P low, P high) {
#ifdef __clang__
  return __builtin_shufflevector(low, high, Lane...);
#else
  return __builtin_shuffle(low, high, decltype(low < high){Lane...});
#endif
}

/// Lane i of the result is lane i XOR `Bits` of the pack.
template <int Bits, class P, int... Lane>
WELLPOSED_INLINE P exchange_lanes(P pack, std::integer_sequence<int, Lane...>) {
  return fixed_lanes<(Lane ^ Bits)...>(pack, pack);
}

template <class P>
WELLPOSED_INLINE P reverse_lanes(P pack) {
  constexpr int count = sizeof(pack) / sizeof(pack[0]);
  return exchange_lanes<count - 1>(pack, std::make_integer_sequence<int, count>{});
}

/// Exchanges the blocks of `Size` lanes that lie off the diagonal of the two rows a and b.
template <int Size, class P, int... Lane>
WELLPOSED_INLINE void exchange_blocks(P& a, P& b, std::integer_sequence<int, Lane...>) {
  constexpr int in_b = sizeof...(Lane);
  const P upper = fixed_lanes<((Lane & Size) != 0 ? in_b + (Lane ^ Size) : Lane)...>(a, b);
  b = fixed_lanes<((Lane & Size) != 0 ? in_b + Lane : Lane ^ Size)...>(a, b);
  a = upper;
}

/// Transposes the square matrix that has one row in each pack.
template <int Size = 1, class P, int Count>
WELLPOSED_INLINE void transpose_packs(P (&rows)[Count]) {
  if constexpr (Size < Count) {
#pragma GCC unroll 16
    for (int i = 0; i < Count; ++i) {
      if ((i & Size) != 0) continue;
      exchange_blocks<Size>(rows[i], rows[i + Size], std::make_integer_sequence<int, Count>{});
    }
    transpose_packs<2 * Size>(rows);
  }
}

#if defined(__clang__) && defined(WELLPOSED_HAS_AVX2)
// Clang turns a permutation by variable indices into one load for each lane, so these name the
// instructions. It inlines them once their caller is inside a function for that instruction set.
// Before that, a wide pack may only be passed by reference.
template <class P, class Indices>
[[gnu::target("avx2")]] inline void permute_by_avx2(const P& pack, const Indices& indices, P& out) {
  using Words = PackOf<int, 32>::type;
  Words words = (Words)indices;
  if constexpr (sizeof(pack[0]) == sizeof(double)) {  // each is two floats
    words = 2 * __builtin_shufflevector(words, words, 0, 0, 2, 2, 4, 4, 6, 6) +
            Words{0, 1, 0, 1, 0, 1, 0, 1};
  }
  out = (P)__builtin_ia32_permvarsf256((Pack<float, 32>)pack, words);
}

template <class P, class Indices>
[[gnu::target("avx512f")]] inline void permute_by_avx512(const P& low, const P& high,
                                                         const Indices& indices, P& out) {
  if constexpr (sizeof(low[0]) == sizeof(double)) {
    out = __builtin_ia32_vpermi2varpd512(low, (PackOf<long long, 64>::type)indices, high);
  } else {
    out = __builtin_ia32_vpermi2varps512(low, (PackOf<int, 64>::type)indices, high);
  }
}
#endif

/// Lane i of the result is lane indices[i] of the pack, modulo their number.
template <class P, class Indices>
WELLPOSED_INLINE P pick_lanes(P pack, Indices indices) {
#ifndef __clang__
  return __builtin_shuffle(pack, indices);
#elif defined(WELLPOSED_HAS_AVX2)
  P result;
  if constexpr (sizeof(P) == widest_bytes) {
    permute_by_avx512(pack, pack, indices, result);
  } else {
    permute_by_avx2(pack, indices, result);
  }
  return result;
#else
  return __builtin_shufflevector(pack, indices);
#endif
}

/// The same from the lanes of two packs, end to end.
template <class P, class Indices>
WELLPOSED_INLINE P pick_lanes(P low, P high, Indices indices) {
#ifdef __clang__
#ifdef WELLPOSED_HAS_AVX2
  if constexpr (sizeof(P) == widest_bytes) {
    P result;
    permute_by_avx512(low, high, indices, result);
    return result;
  }
#endif
  constexpr int count = sizeof(low) / sizeof(low[0]);
  return (indices & count) == 0 ? pick_lanes(low, indices) : pick_lanes(high, indices);
#else
  return __builtin_shuffle(low, high, indices);
#endif
}

/// 0, 1, 2, … in the lanes.
template <int Count>
WELLPOSED_INLINE auto lane_numbers() {
  Pack<double, Count * sizeof(double)> numbers{};
  for (int lane = 0; lane < Count; ++lane) numbers[lane] = lane;
  return numbers;
}

template <class P>
WELLPOSED_INLINE P lesser(P a, P b) {
  return a < b ? a : b;
}

template <class P>
WELLPOSED_INLINE P greater(P a, P b) {
  return a > b ? a : b;
}

/// x + iy becomes y + ix.
WELLPOSED_INLINE Pack<Complex> swap_parts(Pack<Complex> pack) {
  return exchange_lanes<1>(pack, std::make_integer_sequence<int, lanes<double>>{});
}

template <class T>
WELLPOSED_INLINE Pack<T> conjugate_lanes(Pack<T> pack) {
  if constexpr (is_complex<T>) {
    static constexpr double signs[] = {1, -1, 1, -1};
    return pack * load(signs);
  } else {
    return pack;
  }
}

/// Each number in the pack, times `factor`.
template <class T>
WELLPOSED_INLINE Pack<T> scale_lanes(T factor, Pack<T> pack) {
  if constexpr (is_complex<T>) {
    return factor.real() * pack + factor.imag() * swap_parts(conjugate_lanes<T>(pack));
  } else {
    return factor * pack;
  }
}

}  // namespace wellposed::detail
