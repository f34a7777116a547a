// Operators made of other operators.
//
// The result keeps a copy of each part, which costs no more than a pointer, so the parts may be
// temporaries. Only a part that is passed as a plain Operator<T> must outlive the result.
#pragma once

#include <concepts>

#include "wellposed/operators/handle.hpp"

namespace wellposed {
namespace detail {

template <class A>
concept IsOperator = std::derived_from<A, Operator<typename A::Scalar>>;

template <IsOperator A>
Shared<typename A::Scalar> share(const A& a) {
  if constexpr (std::is_abstract_v<A>) {
    return borrow(a);
  } else {
    return std::make_shared<A>(a);
  }
}

/// AB
template <class T>
Shared<T> compose(Shared<T> a, Shared<T> b);

/// Aᴴ if `conjugate`, else Aᵀ.
template <class T>
Shared<T> transpose(Shared<T> a, bool conjugate);

/// A ⊗ B
template <class T>
Shared<T> kronecker_product(Shared<T> a, Shared<T> b);

/// factor·A
template <class T>
Shared<T> multiple(Shared<T> a, T factor);

/// A + B
template <class T>
Shared<T> sum(Shared<T> a, Shared<T> b);

/// [A; factor·B]. It keeps the fused step of each, and their rows.
template <class T>
Shared<T> stack(Shared<T> a, Shared<T> b, double factor = 1);

/// diag(entries)
template <class T>
Shared<T> diagonal_matrix(Vector<T> entries);

}  // namespace detail

/// What the functions below return.
template <class T>
class Composite final : public detail::Handle<T> {
 public:
  // For the library's own use.
  explicit Composite(detail::Shared<T> body) : detail::Handle<T>(std::move(body)) {}
};

template <detail::IsOperator A, detail::IsOperator B>
Composite<typename A::Scalar> operator*(const A& a, const B& b) {
  return Composite<typename A::Scalar>(detail::compose(detail::share(a), detail::share(b)));
}

/// A multiple keeps any fast transform that A has.
template <detail::IsOperator A>
Composite<typename A::Scalar> operator*(typename A::Scalar factor, const A& a) {
  return Composite<typename A::Scalar>(detail::multiple(detail::share(a), factor));
}

template <detail::IsOperator A>
Composite<typename A::Scalar> operator-(const A& a) {
  return typename A::Scalar(-1) * a;
}

template <detail::IsOperator A, detail::IsOperator B>
Composite<typename A::Scalar> operator+(const A& a, const B& b) {
  return Composite<typename A::Scalar>(detail::sum(detail::share(a), detail::share(b)));
}

template <detail::IsOperator A, detail::IsOperator B>
Composite<typename A::Scalar> operator-(const A& a, const B& b) {
  return a + -b;
}

/// The rows of each part, below those of the one before.
template <detail::IsOperator A, detail::IsOperator... Others>
Composite<typename A::Scalar> vstack(const A& a, const Others&... others) {
  detail::Shared<typename A::Scalar> all = detail::share(a);
  ((all = detail::stack(all, detail::share(others))), ...);
  return Composite<typename A::Scalar>(all);
}

/// The entries are copied.
template <class Derived>
Composite<typename Derived::Scalar> diagonal(const Eigen::MatrixBase<Derived>& entries) {
  using T = typename Derived::Scalar;
  return Composite<T>(detail::diagonal_matrix<T>(entries));
}

/// Aᴴ
template <detail::IsOperator A>
Composite<typename A::Scalar> adjoint(const A& a) {
  return Composite<typename A::Scalar>(detail::transpose(detail::share(a), true));
}

/// A ⊗ B, which maps the row-major matrix X to A X Bᵀ.
template <detail::IsOperator A, detail::IsOperator B>
Composite<typename A::Scalar> kronecker(const A& a, const B& b) {
  return Composite<typename A::Scalar>(
      detail::kronecker_product(detail::share(a), detail::share(b)));
}

}  // namespace wellposed
