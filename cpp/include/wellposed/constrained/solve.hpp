// Tikhonov's problem in one call, with weights, missing data, bounds and constraints.
#pragma once

#include <optional>
#include <vector>

#include "wellposed/iterative/methods.hpp"
#include "wellposed/operators/matrices.hpp"

namespace wellposed {

enum class Solver {
  automatic,  ///< By the size and the structure of A, and by whether there are constraints.
  svd,        ///< Filters a factorization. Under constraints it only chooses λ for `stacked`.
  stacked,    ///< QR of [A; λL], with an active-set method under constraints.
  cgls,       ///< Conjugate gradients on that stack. It takes bounds, but no other constraints.
  subspace,   ///< Searches along Aᴴr, LᴴLx and the last step. With constraints it means `cgls`.
};

/// The shape of x along its entries.
enum class Constraint { increasing, decreasing, convex, concave };

template <class T>
struct SolveOptions {
  const Operator<T>* l = nullptr;  ///< Null means the identity.
  MatrixView<T> prior = {};        ///< One column, or one for each column of b. Empty means zero.
  /// The diagonal of W: one column, or one for each column of b. A zero marks a missing datum, and
  /// b may hold anything there. For any other W, solve with a Weighted operator and its data.
  MatrixView<double> weights = {};
  PerColumn noise_std = unknown;  ///< Of one weighted datum.

  /// For an A that has lost data already, as a Weighted one or one without its Baseline has.
  Index missing = 0;

  // These four need a real problem. For complex data, solve with RealParts.
  Box bounds = {};
  std::vector<Constraint> constraints = {};
  MatrixView<double> g = {};            ///< Gx ≥ 0
  std::optional<PerColumn> total = {};  ///< Σx

  Solver solver = Solver::automatic;
  /// For an iterative solver. The defaults suit the solver.
  std::optional<double> tolerance = {};
  std::optional<Index> max_iter = {};

  std::span<const Index> layout = {};  ///< The row-major shape of b if it is an image or a volume.

  /// A guess at x, with one column or one for each column of b. It saves a constrained or an
  /// iterative solver steps, and never changes the problem.
  MatrixView<T> start = {};
};

template <class T>
using SolveOptionsIn = std::type_identity_t<const SolveOptions<T>&>;

/// Minimizes ‖W(Ax − b)‖² + λ²‖L(x − prior)‖² for each column of b. T is double or Complex.
///
/// The default rule and the discrepancy principle judge the constrained solution. Any other rule
/// chooses λ for the problem without constraints.
template <class T>
Solution<T> solve(const Operator<T>& a, MatrixIn<T> b, const Parameter& lam = {},
                  SolveOptionsIn<T> options = {});

template <class Derived, class T = typename Derived::Scalar>
Solution<T> solve(const Eigen::MatrixBase<Derived>& a, MatrixIn<T> b, const Parameter& lam = {},
                  SolveOptionsIn<T> options = {}) {
  return solve(Dense<T>(a), b, lam, options);
}

}  // namespace wellposed
