// Finite differences, the usual choice for L.
#pragma once

#include "wellposed/operators/handle.hpp"

namespace wellposed {

struct DifferenceOptions {
  int order = 1;          ///< 0 gives the identity.
  bool periodic = false;  ///< Wrap round, so that the axis keeps its length.
  double step = 1;        ///< The grid step, by whose power `order` the differences are divided.
  /// For one axis of a row-major array: the products of the lengths of the axes before and after.
  Index before = 1, after = 1;
  /// An uneven grid, in the place of `step`. The result is then order! times the divided
  /// differences, which estimates the derivative. The points are not kept.
  std::span<const double> points = {};
};

/// yᵢ = xᵢ₊₁ − xᵢ, taken `order` times along an axis of length n.
template <class T>
class Difference final : public detail::Handle<T> {
 public:
  explicit Difference(Index n, const DifferenceOptions& options = {});
};

}  // namespace wellposed
