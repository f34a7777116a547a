// The default rule under constraints.
//
// Constraints regularize too, so the λ that suits the free problem is an upper bound. They also
// forbid the ringing by which a smooth x imitates a sharp one, and at that λ the solution fits the
// data worse. So λ falls until two things hold:
//
//   - the penalty λ²‖Lx‖² is no greater than that of the free solution;
//   - the residual is as small as that of the free solution or, if it cannot be, is near its least.
//
// With no constraint active, both hold at once, and nothing changes.
#pragma once

#include "choice/constrained_choice.hpp"

namespace wellposed::detail {

/// Solves at that λ. The noise level and any doubt are those of the constrained solution.
Report descend_to_default(const Report& unconstrained, ConstrainedPath& path);

}  // namespace wellposed::detail
