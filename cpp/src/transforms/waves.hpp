// Orthonormal bases of waves on a grid, by our own transforms or by the host's.
#pragma once

#include <algorithm>
#include <functional>

#include "core/scalars.hpp"

namespace wellposed::detail {

enum class Waves { fourier, cosine };

/// A matrix U with orthonormal columns, which maps coefficients of type C to arrays of type T. Each
/// function takes `count` of them, end to end.
template <class T, class C>
struct Transform {
  std::function<void(const T* x, C* c, Index count)> analyze;     ///< c = Uᴴx
  std::function<void(const C* c, T* x, Index count)> synthesize;  ///< x = Uc
};

/// The shape of the coefficients of a real array, of which those that are conjugates of others are
/// left out: the later half of the last axis.
inline Shape half_spectrum(Shape grid) {
  grid.back() = grid.back() / 2 + 1;
  return grid;
}

/// Whether at most one axis is longer than 1.
inline bool is_line(const Shape& grid) { return std::ranges::max(grid) == size_of(grid); }

/// The DFT of row-major arrays. A real T has the `half_spectrum`.
template <class T>
Transform<T, Complex> fourier_waves(const Shape& grid);

/// The DCT-II of row-major arrays.
template <class T>
Transform<T, T> cosine_waves(const Shape& grid);

/// One call of either function of a Transform.
struct WaveCall {
  Waves waves;
  bool is_synthesis, is_complex;  ///< The second is for T.
  const Shape& grid;
  Index count;
  const void* from;
  void* to;
};

/// Lets the host, which is SciPy under Python, make the transforms at which ours are slow: the DFT,
/// and the DCT of a single line. Any thread may call `transform`.
void borrow_waves(void (*transform)(const WaveCall&));

}  // namespace wellposed::detail
