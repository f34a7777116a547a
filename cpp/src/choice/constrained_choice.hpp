// Choosing λ for a constrained solution. Each search starts from what its rule found for the same
// data without the constraints.
#pragma once

#include "choice/rules.hpp"

namespace wellposed::detail {

/// One column's problem, as far as a search needs to know it.
class ConstrainedPath {
 public:
  virtual ~ConstrainedPath() = default;

  /// Each solve starts from the last, and the last is the result.
  virtual Report solve(double lam) = 0;

  /// How many constraints the last solution meets as equations.
  virtual Index active_count() const = 0;

  double data = 0;  ///< m, without the missing data.
  double unknowns = 0;
  double data_norm = 0;
  double lam_unit = 0;  ///< About ‖A‖/‖L‖. The default rule does not need it.
};

/// Solves at the λ that the rule chooses for the constrained problem. Only the default rule and the
/// discrepancy principle can judge that. Any other keeps its λ.
Report choose_under_constraints(const Rule& rule, const Report& unconstrained,
                                ConstrainedPath& path);

}  // namespace wellposed::detail
