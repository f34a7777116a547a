// Matrices with constant diagonals. They copy what they are given, and plan their product once.
#pragma once

#include "wellposed/operators/handle.hpp"

namespace wellposed {

/// Aᵢⱼ = cᵢ₋ⱼ for i ≥ j and rⱼ₋ᵢ otherwise, so r₀ is ignored. Without r, r = c̄.
template <class T>
class Toeplitz final : public detail::Handle<T> {
 public:
  explicit Toeplitz(VectorIn<T> c);
  Toeplitz(VectorIn<T> c, VectorIn<T> r);
};

/// Aᵢⱼ = cₖ with k = (i − j) mod n.
template <class T>
class Circulant final : public detail::Handle<T> {
 public:
  explicit Circulant(VectorIn<T> c);
};

template <class Derived, class... Row>
Toeplitz(const Eigen::MatrixBase<Derived>&, const Row&...) -> Toeplitz<typename Derived::Scalar>;
template <class Derived>
Circulant(const Eigen::MatrixBase<Derived>&) -> Circulant<typename Derived::Scalar>;

}  // namespace wellposed
