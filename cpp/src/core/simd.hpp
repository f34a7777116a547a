// One SIMD register, through the vector extension of GCC and Clang.
#pragma once

#include <cstddef>
#include <cstring>
#include <utility>

namespace wellposed::detail {

#ifdef __AVX2__
inline constexpr int simd_bytes = 32;
#else
inline constexpr int simd_bytes = 16;
#endif

template <class R>
struct PackOf {
  typedef R type __attribute__((vector_size(simd_bytes)));
};

template <class R>
using Pack = typename PackOf<R>::type;

template <class R>
inline constexpr int lanes = simd_bytes / static_cast<int>(sizeof(R));

template <class R>
Pack<R> load(const R* source) {
  Pack<R> pack;
  std::memcpy(&pack, source, sizeof pack);
  return pack;
}

template <class R>
void store(R* target, Pack<R> pack) {
  std::memcpy(target, &pack, sizeof pack);
}

template <class R>
R sum_lanes(Pack<R> pack) {
  R sum = pack[0];
  for (int lane = 1; lane < lanes<R>; ++lane) sum += pack[lane];
  return sum;
}

template <class R>
Pack<R> reverse_lanes(Pack<R> pack) {
  return [&]<int... Lane>(std::integer_sequence<int, Lane...>) {
    return Pack<R>{pack[lanes<R> - 1 - Lane]...};
  }(std::make_integer_sequence<int, lanes<R>>{});
}

}  // namespace wellposed::detail
