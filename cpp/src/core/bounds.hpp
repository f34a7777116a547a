#pragma once

#include "core/errors.hpp"
#include "core/scalars.hpp"

namespace wellposed::detail {

/// lower ≤ x ≤ upper, entry by entry. A side with no bound is infinite; empty means no bounds.
template <class R>
struct Bounds {
  Vector<R> lower = {};
  Vector<R> upper = {};

  bool empty() const { return lower.size() == 0; }

  void clip(Vector<R>& x) const {
    if (!empty()) x = x.cwiseMax(lower).cwiseMin(upper);
  }

  /// Complex numbers have no bounds.
  void clip(Vector<std::complex<R>>&) const {}

  /// Whether entry j, now at `value`, has room to move in the direction of `change`.
  bool allows(Index j, R value, R change) const {
    return change > 0 ? value < upper[j] : change < 0 && value > lower[j];
  }
};

/// The caller's bounds on n unknowns, checked.
template <class T>
Bounds<Real<T>> bounds_from(const Box& box, Index n) {
  if (box.lower.empty() && box.upper.empty()) return {};
  require(!is_complex<T>, "bounds need a real problem");
  const auto side = [&](std::span<const double> values, double absent) -> Vector<Real<T>> {
    if (values.size() <= 1) {
      return Vector<Real<T>>::Constant(n, narrow<T>(values.empty() ? absent : values[0]));
    }
    require(std::ssize(values) == n, "each bound must have 1 or ", n, " entries, got ",
            values.size());
    return as_vector(values.data(), n).template cast<Real<T>>();
  };
  Bounds<Real<T>> bounds{side(box.lower, -infinity), side(box.upper, infinity)};
  for (Index j = 0; j < n; ++j) {
    require(bounds.lower[j] <= bounds.upper[j] && bounds.lower[j] < infinity &&
                bounds.upper[j] > -infinity,
            "the bounds are infeasible or NaN");
  }
  return bounds;
}

}  // namespace wellposed::detail
