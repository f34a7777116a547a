#pragma once

#include "core/scalars.hpp"

namespace wellposed::detail {

/// lower ≤ x ≤ upper, entry by entry. A side with no bound is infinite; empty means no bounds.
template <class R>
struct Bounds {
  Vector<R> lower = {};
  Vector<R> upper = {};

  bool empty() const { return lower.size() == 0; }

  void clip(Vector<R>& x) const;

  /// Complex numbers have no bounds.
  void clip(Vector<std::complex<R>>&) const {}

  /// Whether entry j, now at `value`, has room to move in the direction of `change`.
  bool allows(Index j, R value, R change) const {
    return change > 0 ? value < upper[j] : change < 0 && value > lower[j];
  }
};

/// The caller's bounds on n unknowns, checked.
template <class T>
Bounds<Real<T>> bounds_from(const Box& box, Index n);

}  // namespace wellposed::detail
