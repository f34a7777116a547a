// Tikhonov's problem at a given λ, without an SVD: as least squares with the stack [A; λL], and
// with constraints on x if there are any.
#pragma once

#include "core/bounds.hpp"
#include "operators/protocol.hpp"
#include "wellposed/core/solution.hpp"

namespace wellposed::detail {

enum class Solver { stacked, cgls, subspace };

template <class T>
struct Penalized {
  const Operator<T>& a;
  const Operator<T>* l = nullptr;  ///< Null for the identity.
  Solver solver = Solver::stacked;
  Bounds<Real<T>> bounds = {};
  MatrixView<double> g = {};  ///< Gx ≥ 0, for the stacked solver only.
  double tolerance = 1e-10;   ///< On ‖Sᴴr‖ / (‖S‖‖r‖) for the stack S, in the iterative solvers.
  Index max_iter = 10'000;
  std::function<void()> progress = {};  ///< Called after each of their steps.
};

/// Solves for one right-hand side at a time.
template <class T>
class FixedSolver {
 public:
  struct Result {
    bool converged;
    Index steps = -1;
  };

  virtual ~FixedSolver() = default;

  /// x is a guess on entry.
  virtual Result solve(const Vector<T>& b, const Vector<T>& prior, double lam, Vector<T>& x) = 0;
};

template <class T>
std::unique_ptr<FixedSolver<T>> stacked_solver(const Penalized<T>& problem);

template <class T>
std::unique_ptr<FixedSolver<T>> matrix_free_solver(const Penalized<T>& problem);

/// Solves for each column of b. Where `target` is a number, `lam` is only a first guess, and λ is
/// chosen so that the residual norm of the constrained solution equals the target.
template <class T>
Solution<T> solve_penalized(const Penalized<T>& problem, const MatrixView<T>& b,
                            const MatrixView<T>& prior, const PerColumn& lam,
                            const PerColumn& target);

}  // namespace wellposed::detail
