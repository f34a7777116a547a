// The unitary discrete Fourier transform along every axis of an array, for any lengths.
#pragma once

#include <functional>
#include <vector>

#include "core/scalars.hpp"

namespace wellposed::detail {

/// It works in place on a row-major array. Threads may share one.
class FourierTransform {
 public:
  explicit FourierTransform(std::span<const Index> grid);

  Index size() const { return size_; }

  /// xₖ ← Σⱼ xⱼ exp(−2πi j·k/n) / √size
  void forward(Complex* x) const;

  void inverse(Complex* x) const;

 private:
  struct Axis {
    Index stride;
    Vector<Complex> twiddles;  ///< exp(−πi j²/n) / ⁴√n
    std::function<void(const Complex* x, Complex* y)> convolve;
  };

  Index size_;
  std::vector<Axis> axes_;
};

/// |Σⱼ xⱼ exp(−2πi j·k/n)|² for each k, in the same layout.
Vector<double> periodogram(const FourierTransform& transform, Vector<Complex> x);

}  // namespace wellposed::detail
