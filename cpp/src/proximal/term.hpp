// A term of the objective: a convex function g, known by its proximal map.
#pragma once

#include "core/instruction_set.hpp"
#include "core/scalars.hpp"

namespace wellposed::detail {

/// Some consecutive entries of a term's argument. If that has several components, as a gradient
/// has, they lie `stride` apart.
template <class T>
struct Piece {
  T* data;
  Index first, count, stride;
};

template <class T>
class Term {
 public:
  virtual ~Term() = default;

  /// How many entries of the argument belong together.
  virtual Index components() const { return 1; }

  /// Replaces v by the z that minimizes step·g(z) + ½‖z − v‖².
  virtual void apply_proximal_map(const Piece<T>& v, Real<T> step) const = 0;
};

/// A term that judges Kx, and scales like it, as a norm does.
template <class T>
class Penalty : public Term<T> {
 public:
  virtual double value(const Vector<T>& z) const = 0;
};

/// v, moved towards zero by `amount` but not past it.
template <class T>
WELLPOSED_INLINE T shrink(T v, Real<T> amount) {
  if constexpr (is_complex<T>) {
    const Real<T> size = std::sqrt(abs2(v));
    return size > amount ? v * (1 - amount / size) : T(0);
  } else {
    return v - clipped(v, -amount, amount);
  }
}

}  // namespace wellposed::detail
