// min ‖Mx − d‖ subject to bounds on x, exactly, for a dense M of any shape and rank.
//
// This is Lawson and Hanson's active-set method with two-sided bounds. It updates a QR
// factorization of the free columns, and never forms MᵀM. The residual falls at every step, so
// degenerate problems cannot make it cycle.
#pragma once

#include <vector>

#include "core/bounds.hpp"

namespace wellposed::detail {

class ActiveSet {
 public:
  /// Freeing all that it can at first suits a solution with few variables on their bounds. Holding
  /// them all suits a sparse one, and needs no LAPACK.
  enum class Begin { mostly_free, all_held };

  /// Variables that the data do not determine stay as near to `guess` as the bounds allow.
  ActiveSet(const Matrix<double>& m, const Vector<double>& d, const Vector<double>& guess,
            Begin begin = Begin::mostly_free);

  /// Returns whether it reached the optimum. A later call goes on from where this one ended.
  bool solve(const Bounds<double>& bounds);

  /// Frees the held variables that lie strictly inside these bounds, for a guess near the optimum.
  void release_inside(const Bounds<double>& bounds);

  /// Variables on a bound equal it exactly.
  Vector<double> x() const;

 private:
  using Rows =
      Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor | Eigen::DontAlign>;

  Index size() const { return x_.size(); }
  Vector<double> right_side() const;
  void settle(bool keep_descending);
  bool release_one();
  void release(Index column);
  void hold(const std::vector<bool>& leaving);
  void reflect(Index column, Index height);

  // Columns are scaled by powers of two to about unit length, and arranged with the free ones
  // first.
  Rows w_;                    // Qᵀ[M d]
  std::vector<Index> order_;  // the variable in each column of w_
  Index free_ = 0;
  bool is_guess_good_ = false;
  Vector<double> scale_, x_;  // by variable; x_ and bounds_ are scaled like the columns
  Bounds<double> bounds_;
};

}  // namespace wellposed::detail
