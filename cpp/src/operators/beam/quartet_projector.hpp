// Products with the rays of the views that come in fours.
//
// Each cell of a band holds its pixel of the four transformed images side by side. So one ray of
// the first view serves all four, with whole registers and no permutation of their lanes.
#pragma once

#include "core/scratch.hpp"
#include "operators/beam/ray_groups.hpp"

namespace wellposed::detail {

template <class R>
class QuartetProjector {
 public:
  /// The arguments must outlive it.
  QuartetProjector(const BeamGeometry& geometry, const RayGroups& groups)
      : geometry_(geometry), groups_(groups) {}

  /// Adds Σ share·pixel to y for each ray. That lacks the factor of the ray's length in a strip.
  void project(const MatrixView<R>& x, R* y) const;

  /// Adds the back-projection of the rays to x.
  void back_project(const MatrixView<R>& y, R* x) const;

 private:
  struct Cell {
    R views[4];
  };
  using Cells = Band<Cell, 1>;

  /// Calls f(entry of a cell, pixel) for one of the four images.
  template <class F>
  void for_pixels(const Cells& band, int view, const F& f) const;

  /// Calls f(crossings, the four rays) for those of `rays` that meet the band.
  template <class F>
  void for_rays(const Cells& band, std::span<const QuartetRay> rays, const F& f) const;

  double cost(bool is_steep) const {
    return 4 * static_cast<double>(geometry_.n * std::ssize(groups_.families[is_steep].quartets));
  }

  const BeamGeometry& geometry_;
  const RayGroups& groups_;
  ScratchPool bands_;
};

}  // namespace wellposed::detail
