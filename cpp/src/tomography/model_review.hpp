// The last step of every solver: whether A can have made the data at all.
//
// A residual that is far above the data's own noise, or gathered at the edges, puts A on trial
// beside its usual mistakes. Scans and blurred pictures have such a list.
#pragma once

#include "wellposed/core/solution.hpp"
#include "wellposed/operators/operator.hpp"

namespace wellposed::detail {

enum class Scrutiny {
  axis_only,    ///< The caller has given the parameter, so the residual may be anything.
  by_residual,  ///< The reports' residual norms can be compared with the noise of b.
  thorough,     ///< They cannot, since they are those of weighted data.
};

inline Scrutiny scrutiny_for(bool is_chosen, bool is_weighted = false) {
  if (!is_chosen) return Scrutiny::axis_only;
  return is_weighted ? Scrutiny::thorough : Scrutiny::by_residual;
}

/// A and b are unweighted. If data are missing, their zeros would mislead it, and it does nothing.
template <class T>
void review_model(const Operator<T>& a, const MatrixView<T>& b, Index missing, Scrutiny scrutiny,
                  std::span<Report> reports);

}  // namespace wellposed::detail
