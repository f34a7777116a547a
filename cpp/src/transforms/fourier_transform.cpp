// Bluestein's identity 2jk = j² + k² − (k − j)² makes the transform of a line a convolution with
// the chirp exp(πi j²/n).
#include "transforms/fourier_transform.hpp"

#include <cmath>
#include <memory>

#include "core/threads.hpp"
#include "transforms/fast_convolver.hpp"

namespace wellposed::detail {
namespace {

/// The multiply-adds that take as long as one entry's share of the transform along one axis.
constexpr double cost_of_fourier_entry = 60;

template <int Bytes>
std::function<void(const Complex*, Complex*)> convolution_with(const Vector<Complex>& diagonals) {
  const Index n = (diagonals.size() + 1) / 2;
  return [n, convolver =
                 std::make_shared<FastConvolver<Complex, Bytes>>(n, n, 1 - n, as_span(diagonals))](
             const Complex* x, Complex* y) { convolver->multiply(false, {x, 0, n}, {y, 0, n}); };
}

void conjugate_all(Complex* x, Index size) {
  for (Index i = 0; i < size; ++i) x[i] = conj(x[i]);
}

}  // namespace

FourierTransform::FourierTransform(std::span<const Index> grid) : size_(size_of(grid)) {
  for (Index stride = size_; const Index n : grid) {
    stride /= n;
    const double scale = std::pow(static_cast<double>(n), -0.25);
    Vector<Complex> diagonals(2 * n - 1), twiddles(n);
    for (Index j = 0; j < n; ++j) {
      const Complex chirp = unit_root(j * j % (2 * n), 2 * n);
      diagonals[n - 1 + j] = chirp;
      diagonals[n - 1 - j] = chirp;
      twiddles[j] = scale * conj(chirp);
    }
    axes_.push_back({stride, std::move(twiddles),
                     instruction_set == InstructionSet::baseline
                         ? convolution_with<baseline_bytes>(diagonals)
                         : convolution_with<simd_bytes>(diagonals)});
  }
}

void FourierTransform::forward(Complex* x) const {
  for (const Axis& axis : axes_) {
    const Index n = axis.twiddles.size(), stride = axis.stride, lines = size_ / n;
    const int threads =
        lines == 1 ? 1 : threads_for(cost_of_fourier_entry * static_cast<double>(size_));
    parallel_ranges(threads, lines, [&](Index begin, Index end) {
      Vector<Complex> in(n), out(n);
      for (Index line = begin; line < end; ++line) {
        Complex* entries = x + line / stride * n * stride + line % stride;
        for (Index j = 0; j < n; ++j) in[j] = times(axis.twiddles[j], entries[j * stride]);
        axis.convolve(in.data(), out.data());
        for (Index k = 0; k < n; ++k) entries[k * stride] = times(axis.twiddles[k], out[k]);
      }
    });
  }
}

void FourierTransform::inverse(Complex* x) const {
  conjugate_all(x, size_);
  forward(x);
  conjugate_all(x, size_);
}

Vector<double> periodogram(const FourierTransform& transform, Vector<Complex> x) {
  transform.forward(x.data());
  Vector<double> power(x.size());
  for (Index k = 0; k < x.size(); ++k) power[k] = static_cast<double>(x.size()) * abs2(x[k]);
  return power;
}

}  // namespace wellposed::detail
