// The terms that judge x.
#pragma once

#include <cmath>

#include "core/bounds.hpp"
#include "proximal/term.hpp"

namespace wellposed::detail {

/// Zero within the bounds, and infinite outside. They must outlive it.
template <class T>
class BoundsTerm final : public Term<T> {
 public:
  explicit BoundsTerm(const Bounds<Real<T>>& bounds) : bounds_(bounds) {}

  void apply_proximal_map(const Piece<T>& v, Real<T>) const override {
    if constexpr (!is_complex<T>) {
      if (bounds_.empty()) return;
      const T* lower = bounds_.lower.data() + v.first;
      const T* upper = bounds_.upper.data() + v.first;
      vectorized([=, z = v.data, count = v.count] {
        for (Index i = 0; i < count; ++i) z[i] = clipped(z[i], lower[i], upper[i]);
      });
    }
  }

 private:
  const Bounds<Real<T>>& bounds_;
};

/// A term that takes each entry on its own, plus bounds. Both must outlive it.
template <class T>
class WithinBounds final : public Term<T> {
 public:
  WithinBounds(const Term<T>& term, const Bounds<Real<T>>& bounds) : term_(term), bounds_(bounds) {}

  /// In one dimension, the least of a convex function within bounds is its free least, clipped.
  void apply_proximal_map(const Piece<T>& v, Real<T> step) const override {
    term_.apply_proximal_map(v, step);
    bounds_.apply_proximal_map(v, step);
  }

 private:
  const Term<T>& term_;
  BoundsTerm<T> bounds_;
};

/// Σ‖zⱼ‖₂ over groups zⱼ of some components. With one component it is the 1-norm.
template <class T>
class GroupNorm final : public Penalty<T> {
 public:
  explicit GroupNorm(Index components) : components_(components) {}

  Index components() const override { return components_; }

  void apply_proximal_map(const Piece<T>& v, Real<T> step) const override {
    if (components_ > 1) return shrink_groups(v, step);
    vectorized([=, z = v.data, count = v.count] {
      for (Index i = 0; i < count; ++i) z[i] = shrink(z[i], step);
    });
  }

  double value(const Vector<T>& z) const override {
    return z.reshaped(z.size() / components_, components_)
        .template cast<Wide<T>>()
        .rowwise()
        .norm()
        .sum();
  }

 private:
  void shrink_groups(const Piece<T>& v, Real<T> step) const {
    vectorized([=, components = components_] {
      constexpr Index run = 128;
      Real<T> factors[run];
      for (Index begin = 0; begin < v.count; begin += run) {
        const Index count = std::min(run, v.count - begin);
        std::fill_n(factors, count, std::numeric_limits<Real<T>>::min());
        for (Index c = 0; c < components; ++c) {
          const T* z = v.data + c * v.stride + begin;
          for (Index i = 0; i < count; ++i) factors[i] += abs2(z[i]);
        }
        for (Index i = 0; i < count; ++i) {
          const Real<T> kept = 1 - step / std::sqrt(factors[i]);
          factors[i] = kept > 0 ? kept : 0;
        }
        for (Index c = 0; c < components; ++c) {
          T* z = v.data + c * v.stride + begin;
          for (Index i = 0; i < count; ++i) z[i] *= factors[i];
        }
      }
    });
  }

  Index components_;
};

}  // namespace wellposed::detail
