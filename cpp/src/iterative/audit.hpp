// Checks on the x that an iteration ends with. Each records its doubt in the report, which must
// hold the residual norm.
#pragma once

#include "iterative/iteration.hpp"

namespace wellposed::detail {

/// Takes it to the review. That costs one product, and only if the data suggest a finding.
template <class T>
void audit_residual(const Start<T>& start, const Vector<T>& x, std::span<const Index> layout,
                    Report& report);

/// Looks for divergence.
template <class T>
void audit_growth(const Start<T>& start, double first_residual, Report& report);

/// For an operator that runs the caller's code: tests its adjoint by two products, and replaces a
/// residual norm that came from a recurrence by the true one.
template <class T>
void audit_adjoint(const Start<T>& start, const Vector<T>& x, Report& report);

}  // namespace wellposed::detail
