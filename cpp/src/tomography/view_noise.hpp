// A bound on the noise in a sinogram.
#pragma once

#include "core/reductions.hpp"

namespace wellposed::detail {

/// Each view is an exposure of its own. So however the detector smooths the noise, it shows in full
/// in the second differences from view to view, where the signal can only add to it. Without this
/// bound, what a limited angle leaves faint would pass for coloured noise.
template <class T>
double noise_ceiling_of_views(const MatrixView<T>& b, Index rays) {
  constexpr double allowance = 2;  // for a detector whose glow lasts into the next view
  const Index count = b.rows() - 2 * rays;
  if (count <= 0) return infinity;
  Vector<T> bends(count);
  for (Index i = 0; i < count; ++i) {
    bends[i] = b(i, 0) + b(i + 2 * rays, 0) - Real<T>(2) * b(i + rays, 0);
  }
  return allowance * norm(bends) / std::sqrt(6 * static_cast<double>(count));
}

}  // namespace wellposed::detail
