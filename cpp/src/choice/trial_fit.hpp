// A short run of CGLS, by which models of the same data are compared. What a model cannot explain
// stays in the residual, whatever regularization the solution has had.
#pragma once

#include "wellposed/operators/operator.hpp"

namespace wellposed::detail {

/// b − Ax after so many steps from zero. A and b should be of moderate size.
Vector<double> trial_residual(const Operator<double>& a, VectorIn<double> b, int steps);

}  // namespace wellposed::detail
