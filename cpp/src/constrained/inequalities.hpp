// min ‖Mx − d‖ subject to bounds on x and to Gx ≥ 0.
#pragma once

#include "core/bounds.hpp"

namespace wellposed::detail {

class Constraints {
 public:
  /// `g` may have no rows, and `bounds` may be empty. Rejects constraints that no x satisfies.
  Constraints(Index n, Bounds<double> bounds, const MatrixView<double>& g);

  bool hold_at(const Vector<double>& x) const;

  /// x is a guess on entry. Returns whether it reached the optimum.
  bool minimize(const Matrix<double>& m, const Vector<double>& d, Vector<double>& x) const;

 private:
  Bounds<double> with_slacks(const Vector<double>& floor) const;

  Bounds<double> bounds_;
  Matrix<double> g_;  // rows of unit length
};

}  // namespace wellposed::detail
