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
