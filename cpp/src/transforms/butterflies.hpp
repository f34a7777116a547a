// The arithmetic of one split of radix 2, 3, 4 or 5, and of its inverse.
#pragma once

#include "transforms/twisted_fft.hpp"

namespace wellposed::detail {

template <class R, int Bytes>
WELLPOSED_INLINE Cell<R, Bytes> operator+(Cell<R, Bytes> a, Cell<R, Bytes> b) {
  return {a.re + b.re, a.im + b.im};
}

template <class R, int Bytes>
WELLPOSED_INLINE Cell<R, Bytes> operator-(Cell<R, Bytes> a, Cell<R, Bytes> b) {
  return {a.re - b.re, a.im - b.im};
}

template <class R, int Bytes>
WELLPOSED_INLINE Cell<R, Bytes> operator*(R factor, Cell<R, Bytes> a) {
  return {factor * a.re, factor * a.im};
}

/// a·w, or a·w̄ when going back.
template <bool Back, class R, int Bytes>
WELLPOSED_INLINE Cell<R, Bytes> twist(Cell<R, Bytes> a, std::complex<R> w) {
  if (Back) return {a.re * w.real() + a.im * w.imag(), a.im * w.real() - a.re * w.imag()};
  return {a.re * w.real() - a.im * w.imag(), a.im * w.real() + a.re * w.imag()};
}

/// (plus, minus) = a ± i·b, with −i for i when going back.
template <bool Back, class R, int Bytes>
WELLPOSED_INLINE void cross(Cell<R, Bytes> a, Cell<R, Bytes> b, Cell<R, Bytes>& plus,
                            Cell<R, Bytes>& minus) {
  const Cell<R, Bytes> sum{a.re - b.im, a.im + b.re};
  const Cell<R, Bytes> difference{a.re + b.im, a.im - b.re};
  plus = Back ? difference : sum;
  minus = Back ? sum : difference;
}

/// x_q ← Σₛ xₛ exp(±2πi·qs/Radix), with the lower sign when going back.
template <bool Back, int Radix, class R, int Bytes>
WELLPOSED_INLINE void small_dft(Cell<R, Bytes> (&x)[Radix]) {
  using C = Cell<R, Bytes>;
  if constexpr (Radix == 2) {
    const C difference = x[0] - x[1];
    x[0] = x[0] + x[1];
    x[1] = difference;
  } else if constexpr (Radix == 3) {
    constexpr R sine = R(0.86602540378443864676);
    const C sum = x[1] + x[2];
    cross<Back>(x[0] - R(0.5) * sum, sine * (x[1] - x[2]), x[1], x[2]);
    x[0] = x[0] + sum;
  } else if constexpr (Radix == 4) {
    const C even = x[0] + x[2];
    const C odd = x[1] + x[3];
    cross<Back>(x[0] - x[2], x[1] - x[3], x[1], x[3]);
    x[0] = even + odd;
    x[2] = even - odd;
  } else {
    static_assert(Radix == 5);
    constexpr R cos1 = R(0.30901699437494742410);
    constexpr R cos2 = R(-0.80901699437494742410);
    constexpr R sin1 = R(0.95105651629515357212);
    constexpr R sin2 = R(0.58778525229247312917);
    const C sum1 = x[1] + x[4];
    const C sum2 = x[2] + x[3];
    const C gap1 = x[1] - x[4];
    const C gap2 = x[2] - x[3];
    cross<Back>(x[0] + cos1 * sum1 + cos2 * sum2, sin1 * gap1 + sin2 * gap2, x[1], x[4]);
    cross<Back>(x[0] + cos2 * sum1 + cos1 * sum2, sin2 * gap1 - sin1 * gap2, x[2], x[3]);
    x[0] = x[0] + sum1 + sum2;
  }
}

/// Splits (or, going back, joins) `blocks` neighbouring blocks of Radix·stride cells, at the
/// positions begin … end − 1 of each part.
template <bool Back, int Radix, class R, int Bytes>
WELLPOSED_INLINE void butterflies(Cell<R, Bytes>* block, const std::complex<R>* twiddles,
                                  Index blocks, Index stride, Index begin, Index end) {
  for (; blocks > 0; --blocks, block += Radix * stride, twiddles += Radix - 1) {
    std::complex<R> w[Radix];  // a copy cannot alias the cells, so it stays in registers
    for (int s = 1; s < Radix; ++s) w[s] = twiddles[s - 1];
    for (Cell<R, Bytes>* at = block + begin; at != block + end; ++at) {
      Cell<R, Bytes> x[Radix];
#pragma GCC unroll 5
      for (int s = 0; s < Radix; ++s) {
        x[s] = {at[s * stride].re, at[s * stride].im};
        if (!Back && s > 0) x[s] = twist<Back>(x[s], w[s]);
      }
      small_dft<Back>(x);
#pragma GCC unroll 5
      for (int s = 0; s < Radix; ++s) {
        if (Back && s > 0) x[s] = twist<Back>(x[s], w[s]);
        at[s * stride].re = x[s].re;
        at[s * stride].im = x[s].im;
      }
    }
  }
}

}  // namespace wellposed::detail
