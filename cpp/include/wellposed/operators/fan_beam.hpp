// X-ray tomography with a point source and a flat detector.
#pragma once

#include <optional>

#include "wellposed/operators/handle.hpp"

namespace wellposed {

/// Lengths are in pixels of the image.
struct FanBeamOptions {
  double source = 0;                  ///< From the source to the axis. It must be at least n/√2.
  double detector = 0;                ///< From the axis to the detector.
  double spacing = 1;                 ///< From one ray to the next, on the detector.
  std::optional<double> center = {};  ///< The ray through the axis. By default (rays − 1)/2.
  std::optional<bool> stored = {};    ///< As for ParallelBeam.
};

/// Entry (i, j) is the length of ray i within pixel j, with the image of ParallelBeam.
///
/// With e = (cos θ, sin θ) and v = (−sin θ, cos θ), ray j at angle θ is the line through −source·v
/// and detector·v + (j − center)·spacing·e. Rays are numbered angle by angle.
template <class T>
class FanBeam final : public detail::Handle<T> {
 public:
  FanBeam(Index n, std::span<const double> degrees, Index rays, const FanBeamOptions& options);
};

}  // namespace wellposed
