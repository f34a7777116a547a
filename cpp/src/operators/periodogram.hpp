// The power of an array at each frequency of its discrete Fourier transform.
#pragma once

#include <vector>

#include "operators/protocol.hpp"

namespace wellposed::detail {

class Periodogram {
 public:
  /// For row-major arrays of this shape.
  explicit Periodogram(std::span<const Index> layout);

  /// |Σⱼ xⱼ exp(−2πi j·k/n)|² for each k, in the same layout.
  Vector<double> operator()(const Vector<Complex>& x) const;

 private:
  /// Bluestein's identity gives the DFT of any length, up to phase, as a Toeplitz product.
  struct Axis {
    Vector<Complex> chirp;
    Shared<Complex> toeplitz;
  };

  std::vector<Axis> axes_;  // the last one first
};

}  // namespace wellposed::detail
