// min ‖Cx − b‖² + λ²‖L(x − prior)‖² subject to bounds on x, many times over.
//
// This is an active-set method on the normal equations, whose matrix is H = CᵀC + λ²LᵀL. It keeps
// a square W with WWᵀ the inverse of H on the free variables. Freeing or holding a variable is then
// two passes over W, where a triangular factor would need a chain of dependent steps.
//
// H has the square of the problem's condition number. So every step is a correction computed from
// the true residual, and the method reports failure if the corrections do not die away.
#pragma once

#include <vector>

#include "constrained/scaled_matrices.hpp"
#include "wellposed/core/solution.hpp"

namespace wellposed::detail {

class NormalActiveSet {
 public:
  /// `matrices` must outlive it. A solve that would free more than `most_free` variables fails.
  explicit NormalActiveSet(const ScaledMatrices& matrices,
                           Index most_free = std::numeric_limits<Index>::max());

  /// Starts from x, which is cheapest if that is the last solution. Returns false, and leaves x as
  /// it was, if the problem is too ill-conditioned at this λ.
  bool solve(const Vector<double>& b, const Vector<double>& prior, double lam, Vector<double>& x);

  /// Allocates now whatever a solve could need.
  void reserve();

 private:
  struct Move {
    double length = 0;  // the sum of its absolute entries
    bool met_bound = false;
  };

  bool begin_at(const Vector<double>& x, double weight);
  bool minimize(const Vector<double>& prior);
  void find_descent(const Vector<double>& prior);
  void list_candidates();
  Move descend();
  bool release(Index variable);
  void hold(Index place);
  void make_room();
  void grow_to(Index room);

  Index free_count() const { return std::ssize(free_); }
  /// The first columns of W, padded with zeros to whole registers.
  MatrixView<double> inverse_root(Index columns) const;

  const ScaledMatrices& m_;
  Index most_free_;
  double weight_ = unknown;  // λ², in the scaled units
  Vector<double> x_, b_, residual_, change_;
  Vector<double> descent_;  // minus half the gradient
  Vector<double> lengths_, violation_;
  std::vector<Index> free_, candidates_;
  std::vector<char> is_free_;

  // In the order of `free_`, and zero beyond it.
  Matrix<double> w_, free_columns_;
  Vector<double> step_, first_, second_;  // the last two are work space
};

}  // namespace wellposed::detail
