// Tikhonov's problem at a given λ, without an SVD: as least squares with the stack [A; λL], and
// with constraints on x if there are any.
#pragma once

#include "constrained/defaults.hpp"
#include "operators/protocol.hpp"
#include "wellposed/constrained/solve.hpp"

namespace wellposed::detail {

template <class T>
struct Penalized {
  const Operator<T>& a;
  const Operator<T>* l = nullptr;   ///< Null for the identity.
  Solver solver = Solver::stacked;  ///< That, or one of the two iterative ones.
  Box bounds = {};
  MatrixView<double> g = {};  ///< Gx ≥ 0, for the stacked solver only.
  double tolerance = stack_tolerance;
  Index max_iter = stack_steps;
  Index missing = 0;                    ///< How many rows of A and b stand for missing data.
  std::function<void()> progress = {};  ///< Called after each step of an iterative solver.

  bool is_constrained() const {
    return !bounds.lower.empty() || !bounds.upper.empty() || g.size() > 0;
  }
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

/// Solves for each column of b, at its λ.
template <class T>
Solution<T> solve_at(const Penalized<T>& problem, const MatrixView<T>& b,
                     const MatrixView<T>& prior, const PerColumn& lam, const PerColumn& noise_std);

/// The same with λ from a rule. `unconstrained` is what the rule found for each column without the
/// constraints. That λ stands, unless the rule can judge the constrained solution itself.
template <class T>
Solution<T> solve_by_rule(const Penalized<T>& problem, const MatrixView<T>& b,
                          const MatrixView<T>& prior, const Rule& rule,
                          std::span<const Report> unconstrained);

}  // namespace wellposed::detail
