// Tikhonov's problem at a given λ, without an SVD: as least squares with the stack [A; λL], and
// with constraints on x if there are any.
#pragma once

#include "operators/protocol.hpp"
#include "wellposed/constrained/solve.hpp"

namespace wellposed::detail {

template <class T>
struct Penalized {
  const Operator<T>& a;
  const Operator<T>* l = nullptr;   ///< Null for the identity.
  Solver solver = Solver::stacked;  ///< That, or one of the two iterative ones.
  Box bounds = {};
  MatrixView<double> g = {};            ///< Gx ≥ 0, for the stacked solver only.
  std::optional<PerColumn> total = {};  ///< Σx

  // These three are for the iterative solvers.
  double tolerance = 0;
  /// A relative error of x at which a solver that can estimate it stops, whatever the tolerance.
  double allowed_error = 0;
  Index max_iter = 0;
  Index missing = 0;                    ///< How many rows of A and b stand for missing data.
  std::function<void()> progress = {};  ///< Called after each step of an iterative solver.
  MatrixView<T> start = {};             ///< As in SolveOptions.

  bool has_bounds() const { return !bounds.lower.empty() || !bounds.upper.empty(); }
  bool is_constrained() const { return has_bounds() || g.size() > 0 || total; }

  /// The same with another A and another start.
  Penalized with(const Operator<T>& other, const MatrixView<T>& guess) const {
    return {other,         l,        solver,  bounds,   g,    total, tolerance,
            allowed_error, max_iter, missing, progress, guess};
  }
};

/// Solves for each column of b, at its λ.
template <class T>
Solution<T> solve_at(const Penalized<T>& problem, const MatrixView<T>& b,
                     const MatrixView<T>& prior, const PerColumn& lam, const PerColumn& noise_std);

/// The same with λ from a rule. `unconstrained` is what the rule found for each column without the
/// constraints. If L is undecided, each column gets the penalty that its report names.
template <class T>
Solution<T> solve_by_rule(const Penalized<T>& problem, const MatrixView<T>& b,
                          const MatrixView<T>& prior, const Rule& rule,
                          std::span<const Report> unconstrained);

}  // namespace wellposed::detail
