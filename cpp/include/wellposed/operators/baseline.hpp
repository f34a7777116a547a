// Columns that are fitted freely beside x, such as an offset or a drift.
#pragma once

#include "wellposed/operators/handle.hpp"

namespace wellposed {

/// The projection P that removes the span of the columns of N. The least of ‖Ax + Nc − b‖ over c is
/// ‖P(Ax − b)‖. So give a method Weighted(a, baseline) and its data(b), with count() data missing.
template <class T>
class Baseline final : public detail::Handle<T> {
 public:
  /// The columns must be independent, and fewer than the data. They are not kept.
  explicit Baseline(MatrixIn<T> columns);

  Index count() const { return solution_.rows(); }

  /// The c that fits each column of b − Ax best.
  Matrix<T> coefficients(MatrixIn<T> residual) const;

 private:
  struct Factors;
  explicit Baseline(Factors factors);

  Matrix<T> solution_;  // the pseudoinverse of N
};

}  // namespace wellposed
