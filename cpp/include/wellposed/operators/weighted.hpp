// Weights and missing data, for any method.
#pragma once

#include "wellposed/operators/composite.hpp"

namespace wellposed {

/// WA, for the misfit ‖W(Ax − b)‖. Give a method this operator, data(b) and missing().
///
/// It keeps A and W as a Composite keeps its parts.
template <class T>
class Weighted final : public detail::Handle<T> {
 public:
  /// W = diag(weights), which are copied. A zero marks a missing datum.
  template <detail::IsOperator A>
  Weighted(const A& a, VectorIn<double> weights) : Weighted(detail::share(a), weights) {}

  /// A general W, such as the inverse of a Cholesky factor of the noise's covariance.
  template <detail::IsOperator A, detail::IsOperator W>
  Weighted(const A& a, const W& w) : Weighted(detail::share(a), detail::share(w)) {}

  /// Wb. Where a datum is missing, b may hold anything, even NaN.
  Matrix<T> data(MatrixIn<T> b) const;

  /// How many data are missing.
  Index missing() const;

 private:
  Weighted(detail::Shared<T> a, VectorIn<double> weights);
  Weighted(detail::Shared<T> a, detail::Shared<T> w);

  Vector<double> diagonal_;
  detail::Shared<T> matrix_;  // null if W is diagonal
};

template <class A, class W>
Weighted(const A&, const W&) -> Weighted<typename A::Scalar>;

}  // namespace wellposed
