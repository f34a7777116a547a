// Blurring of signals, images and volumes.
#pragma once

#include "wellposed/operators/handle.hpp"

namespace wellposed {

/// What the scene is taken to be outside the frame a b c d.
enum class Boundary {
  zero,      ///< 0 0 | a b c d | 0 0
  periodic,  ///< c d | a b c d | a b
  reflect,   ///< b a | a b c d | d c
  nearest,   ///< a a | a b c d | d d
  valid,     ///< Nothing: the result has only the points whose whole footprint lies in the frame.
  full,      ///< Zeros, and the result has every point that the frame reaches: K − 1 more than x.
};

/// yᵢ = Σⱼ psfⱼ xᵢ₊c₋ⱼ along each axis, where c = ⌊K/2⌋ for a PSF of length K, or K − 1 if valid,
/// or 0 if full.
template <class T>
class Convolution final : public detail::Handle<T> {
 public:
  /// The PSF, which is copied, and x are row-major arrays with the same number of axes.
  Convolution(VectorIn<T> psf, std::span<const Index> psf_shape, std::span<const Index> shape,
              Boundary boundary = Boundary::reflect);
};

}  // namespace wellposed
