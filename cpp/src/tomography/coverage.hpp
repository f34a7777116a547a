// How the views of a scan cover the circle.
#pragma once

#include <vector>

#include "core/scalars.hpp"

namespace wellposed::detail {

/// All angles are in degrees.
class Coverage {
 public:
  /// Angles that differ by `period` count as the same.
  Coverage(std::span<const double> degrees, double period);

  /// A view, and its angle counted on from the end of the widest gap.
  struct View {
    Index index;
    double angle;
  };
  /// In ascending order of that angle.
  const std::vector<View>& views() const { return views_; }

  /// An angle in the same count.
  double unwrapped(double angle) const;
  /// The position in views() of the last one at or before an angle.
  Index before(double angle) const;
  /// From the view at a position to the next, round the circle.
  double gap_after(Index position) const;

  /// The median gap.
  double step() const { return step_; }
  /// The widest range of missing views, or 0.
  double widest_wedge() const { return wedges_.empty() ? 0 : gap_after(std::ssize(views_) - 1); }

  /// The angle that the view at a position stands for: half of the way to each neighbour.
  double width(Index position) const;
  /// 0 in a range of missing views, and rising smoothly to 1 away from it.
  double presence(double angle) const;

 private:
  bool is_wedge(double gap) const;

  double period_, step_;
  std::vector<View> views_;
  std::vector<Index> wedges_;  // the positions of the views before them
};

/// 0 up to t = 0, then sin² up to 1 at t = 1.
double smooth_step(double t);

}  // namespace wellposed::detail
