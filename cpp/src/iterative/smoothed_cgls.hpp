#pragma once

#include "wellposed/iterative/methods.hpp"

namespace wellposed::detail {

/// CGLS on the standard form of the problem with penalty L, applying L_A⁺ without forming it.
template <class T>
Solution<T> smoothed_cgls(const Operator<T>& a, MatrixIn<T> b, const Parameter& k,
                          IterativeOptionsIn<T> options, const Operator<T>& l,
                          const CglsOptions& method);

}  // namespace wellposed::detail
