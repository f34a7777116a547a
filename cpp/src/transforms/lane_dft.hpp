// The discrete Fourier transform of as many sequences at once as a register has lanes.
#pragma once

#include "transforms/butterflies.hpp"

namespace wellposed::detail {

/// Xₖ = Σⱼ xⱼ exp(2πi·jk/n), where cell j holds entry j of every sequence.
///
/// A length with a prime factor above 5 goes by Bluestein's identity 2jk = j² + k² − (k − j)²,
/// which makes the sum a convolution. That takes about four times as long.
template <class R, int Bytes>
class LaneDft {
  using C = Cell<R, Bytes>;

 public:
  explicit LaneDft(Index n)
      : fft_(is_smooth(n) ? n : TwistedFft<R, Bytes>::good_size(2 * n - 1), false),
        places_(first_integers(n)) {
    const Index size = fft_.cells();
    if (size == n) {
      Index place = 0;
      for (const Index root : fft_.roots()) places_[root / 4] = place++;
      return;
    }
    std::vector<C> kernel(size);
    for (Index j = 0; j < n; ++j) {
      const std::complex<R> chirp = chirp_.emplace_back(unit_root(j * j % (2 * n), 2 * n));
      kernel[j].re[0] = chirp.real();
      kernel[j].im[0] = -chirp.imag();
      kernel[(size - j) % size] = kernel[j];
    }
    fft_.split(kernel.data());
    const auto scale = static_cast<R>(size);
    for (const C& cell : kernel) spectrum_.emplace_back(cell.re[0] / scale, cell.im[0] / scale);
  }

  /// The cells that x must have room for.
  Index room() const { return fft_.cells(); }
  /// The cell that holds Xₖ.
  Index place(Index k) const { return places_[k]; }

  void forward(C* x) const {
    if (chirp_.empty()) {
      fft_.split(x);
    } else {
      convolve<false>(x);
    }
  }
  /// The inverse, times n.
  void backward(C* x) const {
    if (chirp_.empty()) {
      fft_.join(x);
    } else {
      convolve<true>(x);
    }
  }

 private:
  static bool is_smooth(Index n) {
    for (const Index prime : {2, 3, 5}) {
      while (n % prime == 0) n /= prime;
    }
    return n == 1;
  }

  template <bool Back>
  void convolve(C* x) const {
    const auto multiply = [x](const std::vector<std::complex<R>>& factors) {
      with_registers<Bytes>([x, from = factors.data(), count = factors.size()] {
        for (std::size_t j = 0; j < count; ++j) x[j] = twist<Back>(x[j], from[j]);
      });
    };
    multiply(chirp_);
    std::fill(x + chirp_.size(), x + room(), C{});
    fft_.split(x);
    multiply(spectrum_);
    fft_.join(x);
    multiply(chirp_);
  }

  TwistedFft<R, Bytes> fft_;
  std::vector<Index> places_;
  std::vector<std::complex<R>> chirp_, spectrum_;
};

}  // namespace wellposed::detail
