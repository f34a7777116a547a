// What works on a sinogram directly. A must be a ParallelBeam or a FanBeam.
#pragma once

#include <optional>

#include "wellposed/core/solution.hpp"
#include "wellposed/operators/operator.hpp"

namespace wellposed {

/// What multiplies the ramp |f|, for f from 0 to 1 times the highest frequency. They come in the
/// order of less noise and more blur.
enum class Window {
  ramp,         ///< 1
  shepp_logan,  ///< sin(πf/2)/(πf/2)
  cosine,       ///< cos(πf/2)
  hamming,      ///< 0.54 + 0.46 cos πf
  hann,         ///< 0.5 + 0.5 cos πf
};

/// Filtered back-projection of each column of b. Each view counts for the angle that it covers, and
/// a line that is measured twice counts once.
template <class T>
Solution<T> fbp(const Operator<T>& a, MatrixIn<T> b, Window window = Window::ramp);

/// The `center` with which A could give the sinogram b. Nothing if b does not show it.
std::optional<double> find_center(const Operator<double>& a, VectorIn<double> b);

}  // namespace wellposed
