// A penalty on x and its derivatives together, on a grid of any dimension.
#pragma once

#include "wellposed/operators/handle.hpp"

namespace wellposed {

/// None of these is kept.
struct SobolevOptions {
  std::span<const double> steps = {};  ///< One for each axis. Empty means 1.
  /// In the place of the steps: for each axis, the coordinates of its entries. Each term then
  /// counts by the size of its cell, relative to the mean size.
  std::span<const std::span<const double>> points = {};
  std::span<const double> weights = {};  ///< A positive w for each entry. The penalty is on w·x.
};

/// ‖Lx‖² = Σⱼ αⱼ²‖Lⱼx‖², where Lⱼ takes differences of order j along each axis of a row-major
/// array. L is the stack of those terms.
template <class T>
class Sobolev final : public detail::Handle<T> {
 public:
  Sobolev(std::span<const Index> shape, std::span<const double> alphas,
          const SobolevOptions& options = {});
};

}  // namespace wellposed
