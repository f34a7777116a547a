// The solvers for Tikhonov's problem at one λ.
#pragma once

#include "constrained/penalized.hpp"

namespace wellposed::detail {

/// What varies from one column of a batch to the next.
template <class T>
struct Target {
  Vector<T> b, prior;
  double total = unknown;
};

/// Solves for one right-hand side at a time. The problem must outlive it.
template <class T>
class FixedSolver {
 public:
  struct Result {
    bool converged;
    Index steps = -1;
  };

  virtual ~FixedSolver() = default;

  /// x is a guess on entry.
  virtual Result solve(const Target<T>& target, double lam, Vector<T>& x) = 0;

  /// Allocates now the work space that solves would otherwise grow into.
  virtual void reserve() {}

  /// A solver for another thread, which shares the set-up. Null if there can be none.
  virtual std::unique_ptr<FixedSolver> clone() const { return nullptr; }
};

/// By QR of the stack, with any constraints.
template <class T>
std::unique_ptr<FixedSolver<T>> stacked_solver(const Penalized<T>& problem);

/// By products alone, with bounds at most.
template <class T>
std::unique_ptr<FixedSolver<T>> matrix_free_solver(const Penalized<T>& problem);

/// With more unknowns, and most of them free, one blocked QR beats freeing them one by one.
inline constexpr Index most_for_bounded = 400;

/// For bounds alone, and an A of few rows or few columns. It gains most from a good guess.
std::unique_ptr<FixedSolver<double>> bounded_solver(const Penalized<double>& problem);

/// For bounds alone and no L, with more unknowns than that and an A of few rows.
std::unique_ptr<FixedSolver<double>> large_bounded_solver(const Penalized<double>& problem);

/// The direct solver that suits the constraints, for an A that has been compressed.
std::unique_ptr<FixedSolver<double>> solver_for_compressed(const Penalized<double>& problem);

template <class T>
using SolverFactory = std::unique_ptr<FixedSolver<T>> (*)(const Penalized<T>&);

/// Adds the constraint Σx = total to any of those. T is real.
template <class T>
std::unique_ptr<FixedSolver<T>> solver_with_total(const Penalized<T>& problem,
                                                  SolverFactory<T> inner);

}  // namespace wellposed::detail
