// X-ray tomography with parallel rays.
#pragma once

#include <optional>

#include "wellposed/operators/handle.hpp"

namespace wellposed {

struct ParallelBeamOptions {
  Index rays = 0;  ///< For each angle, one pixel apart. Zero means √2·n, rounded.
  /// Whether to store the matrix, or to trace the rays in each product. By default it is stored if
  /// it takes at most a quarter of the memory.
  std::optional<bool> stored = {};
};

/// Entry (i, j) is the length of ray i within pixel j of an n × n row-major image.
///
/// The image is centred on the origin, with row 0 on top. The ray at angle θ and offset s is the
/// line x cos θ + y sin θ = s. Rays are numbered angle by angle, in order of their offset.
template <class T>
class ParallelBeam final : public detail::Handle<T> {
 public:
  ParallelBeam(Index n, std::span<const double> degrees, const ParallelBeamOptions& options = {});
};

}  // namespace wellposed
