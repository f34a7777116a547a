// The parts of `solve` that a stack and a Plan use too.
#pragma once

#include "spectral/filter.hpp"
#include "wellposed/constrained/solve.hpp"

namespace wellposed::detail {

/// Rejects options that do not fit an m × n matrix, or b.
template <class T>
void check_options(Index m, Index n, const MatrixView<T>& b, const Parameter& parameter,
                   const SolveOptions<T>& options);

/// The rows of `g`, and below them a signed difference for each named constraint.
Matrix<double> inequalities(const MatrixView<double>& g, const std::vector<Constraint>& named,
                            Index n);

/// `solve` with any filter, for checked options with at most one column of weights. `precision` is
/// as in FactorOptions.
template <class T>
Solution<T> solve_planned(const Operator<T>& a, const MatrixView<T>& b, Filter filter,
                          const Parameter& parameter, const SolveOptions<T>& options,
                          double precision = 0);

/// The same options with another prior, weights and start. Assigning to a view would not move it.
template <class T>
SolveOptions<T> with_views(const SolveOptions<T>& options, const MatrixView<T>& prior,
                           const MatrixView<double>& weights, const MatrixView<T>& start = {}) {
  return {.l = options.l,
          .prior = prior,
          .weights = weights,
          .noise_std = options.noise_std,
          .missing = options.missing,
          .bounds = options.bounds,
          .constraints = options.constraints,
          .g = options.g,
          .total = options.total,
          .solver = options.solver,
          .tolerance = options.tolerance,
          .max_iter = options.max_iter,
          .layout = options.layout,
          .start = start};
}

}  // namespace wellposed::detail
