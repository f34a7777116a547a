#pragma once

#include "wellposed/constrained/solve.hpp"

namespace wellposed::detail {

/// The same options with another prior and other weights. Assigning to a view would not move it.
template <class T>
SolveOptions<T> with_views(const SolveOptions<T>& options, const MatrixView<T>& prior,
                           const MatrixView<double>& weights) {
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
          .layout = options.layout};
}

}  // namespace wellposed::detail
