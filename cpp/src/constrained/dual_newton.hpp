// min ‖Cx − b‖² + λ²‖x − prior‖² subject to bounds on x, where C has few rows that matter.
//
// The solution follows from its own residual y = b − Cx, as x = clip(prior + Cᵀy/λ²). So Newton's
// method can solve for y instead (Butler, Reeds and Dawson, 1981). Its matrix, I + Σ cⱼcⱼᵀ/λ² over
// the free columns, has one row for each of C however many variables are free, and a step may free
// or hold any number of them. Rows far lighter than λ are left out of that matrix, but not of the
// equations.
#pragma once

#include "constrained/scaled_matrices.hpp"

namespace wellposed::detail {

/// Rows are left out of Newton's matrix if together they weigh less than this times λ. Once the
/// free set is right, each step cuts the error by the same factor.
inline constexpr double light_rows = 0.05;

class DualNewton {
 public:
  /// `matrices` must outlive it.
  explicit DualNewton(const ScaledMatrices& matrices);

  /// Starts from the bounds that x lies on. Returns false, and leaves x as it was, if the method
  /// does not suit this problem and λ.
  bool solve(const Vector<double>& b, const Vector<double>& prior, double lam, Vector<double>& x);

  /// Allocates now whatever a solve could need.
  void reserve();

 private:
  Index heavy_rows(double lam) const;
  void make_room(Index heavy);
  Eigen::Map<Matrix<double>> as_matrix(Vector<double>& storage) const {
    return {storage.data(), padded(heavy_), heavy_};
  }
  /// From the guess in `x_` to the solution, at a scaled λ.
  bool iterate(const Vector<double>& prior, double lam, double tolerance);
  /// Makes the variables that lie inside their bounds the free ones. Returns whether any changed.
  bool free_inside();
  bool factor();
  /// Newton's step for y, from the defect b − Cx − y.
  void find_step();
  /// The x of y + step, before it is clipped.
  void look_ahead(const Vector<double>& prior);
  /// How much of the step to take.
  double search_line() const;

  const ScaledMatrices& m_;
  double weight_ = 0;         // λ², in the scaled units
  Index heavy_ = 0;           // the rows in Newton's matrix
  Index used_ = 0;            // the rows in the equations: all, unless the solve is a rough one
  bool is_reserved_ = false;  // then it does without matrix products, which allocate
  std::vector<char> is_free_;
  std::vector<Index> changed_;
  // Σ cⱼcⱼᵀ, and the Cholesky factor of λ²I plus that. Their storage only grows.
  Vector<double> gram_, root_;
  Vector<double> b_, y_, defect_, step_, next_y_;
  Vector<double> x_, unclipped_, ahead_;
};

}  // namespace wellposed::detail
