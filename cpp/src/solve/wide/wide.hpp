// Tikhonov's problem in the space of the data, for an A with far fewer rows than columns.
//
// With C = L⁺ and the m × m Gram matrix G = (AC)(AC)ᵀ, the solution is x = CCᵀAᵀy, where
// (G + λ²I)y = b. So nothing of the size of A is factorized, and no basis for x is stored.
#pragma once

#include "solve/planner.hpp"
#include "spectral/standard_form.hpp"
#include "spectral/svd_data.hpp"
#include "wellposed/iterative/methods.hpp"

namespace wellposed::detail {

/// `l` may be null.
PenaltyForm form_of(const Operator<double>* l);

/// Whether A has stations on a full grid, and a datum for each.
bool has_data_grid(const Operator<double>& a, Index missing);

struct WideProblem {
  const Operator<double>& a;
  const Operator<double>* l;
  const Parameter& lam;
  /// Of these, x0 is the prior.
  const IterativeOptions<double>& options;
  double tolerance;  ///< For an iteration, as in HybridOptions.
  /// If a constrained solve follows, only the reports are needed, and x may be left zero.
  bool precedes_constraints = false;
};

/// By Kernel::gram or Kernel::data_grid. Where that turns out not to suit, by an SVD or the hybrid
/// method.
Solution<double> solve_wide(const WideProblem& problem, const MatrixView<double>& b, Kernel kernel);

// Each of these gets b − A·prior, and returns x − prior. It returns nothing if it does not suit.

/// From the eigendecomposition of G, which gives every λ. It needs a λ that stands above its
/// rounding errors.
std::optional<Solution<double>> solve_by_gram(const WideProblem& problem,
                                              const InversePenalty<double>& l,
                                              const MatrixView<double>& b);

/// By an iteration. On a grid of stations the cosines nearly diagonalize G, which gives a
/// preconditioner and a spectrum for the rule. It needs an L with no null space.
std::optional<Solution<double>> solve_on_data_grid(const WideProblem& problem,
                                                   const InversePenalty<double>& l,
                                                   const MatrixView<double>& b);

}  // namespace wellposed::detail
