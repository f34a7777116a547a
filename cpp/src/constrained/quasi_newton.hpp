// min ‖Sx − d‖ within bounds, by products alone.
//
// Conjugate gradients must start again whenever a variable meets or leaves its bound, and among so
// many variables that happens all the time. Projected L-BFGS carries what it has learnt over those
// changes (Kim, Sra and Dhillon, 2010), and on an image needs a third to a fifth of the steps.
#pragma once

#include <deque>

#include "core/bounds.hpp"
#include "core/reductions.hpp"
#include "operators/protocol.hpp"

namespace wellposed::detail {

/// T is real.
template <class T>
class ProjectedQuasiNewton {
 public:
  /// PPᴴ is near the inverse of SᴴS, up to a factor. A null `p` is the identity. The arguments must
  /// outlive it, and x is the start.
  ProjectedQuasiNewton(const Operator<T>& s, const Operator<T>* p, const Vector<T>& d,
                       const Bounds<T>& bounds, Vector<T>& x);

  /// Takes one product with S and one with Sᴴ. Returns false if x can change no more.
  bool step();

  double residual_norm() const { return unit_ * norm(residual_); }
  /// ‖Sᴴr‖/‖S‖, over the variables that no bound holds back.
  double slope_norm() const { return unit_ * slope_norm_; }
  /// The same after Pᴴ.
  double preconditioned_slope_norm();
  double matrix_norm() const { return s_norm_; }

 private:
  /// A step, and what it has added to the gradient.
  struct Pair {
    Vector<T> move, change;
    double curvature = 0;  ///< Their product, over the free variables.
  };

  void find_free();
  /// xᵀy over the free variables.
  double free_product(const Vector<T>& x, const Vector<T>& y) const;
  /// Pᴴv, which may lie in `work_`.
  const Vector<T>& transformed(const Vector<T>& v);
  /// Leaves it in `direction_`.
  void find_direction();

  const Operator<T>& s_;
  const Operator<T>* p_;
  const Bounds<T>& bounds_;
  Vector<T>& x_;
  // The vectors below are those of the problem with ‖S‖ = 1 and a first residual of norm 1.
  double s_norm_, unit_ = 1, slope_norm_ = 0;
  Vector<T> residual_, slope_, free_, direction_, image_, spare_, work_, free_change_;
  std::deque<Pair> pairs_;  // the newest first
};

}  // namespace wellposed::detail
