// X-ray tomography with parallel rays.
#pragma once

#include <optional>

#include "wellposed/operators/handle.hpp"

namespace wellposed {

struct ParallelBeamOptions {
  Index rays = 0;  ///< For each angle. Zero means enough to span the image: √2·n/spacing, rounded.
  /// Whether to store the matrix. By default each product traces the rays, which is faster, and
  /// only ART stores it, if it takes at most a quarter of the memory.
  std::optional<bool> stored = {};
  std::optional<double> center = {};  ///< The ray through the axis. By default (rays − 1)/2.
  double spacing = 1;                 ///< From one ray to the next, in pixels.
};

/// Entry (i, j) is the length of ray i within pixel j of an n × n row-major image.
///
/// The image is centred on the origin, with row 0 on top. Ray j at angle θ is the line
/// x cos θ + y sin θ = (j − center)·spacing. Rays are numbered angle by angle.
template <class T>
class ParallelBeam final : public detail::Handle<T> {
 public:
  ParallelBeam(Index n, std::span<const double> degrees, const ParallelBeamOptions& options = {});
};

}  // namespace wellposed
