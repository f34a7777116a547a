// Forms G = (AC)(AC)ᵀ, as wide.hpp defines it.
#pragma once

#include "operators/protocol.hpp"

namespace wellposed::detail {

/// x ← CCᵀx for each column.
void apply_covariance(const Operator<double>& c, MatrixOut<double> x);

/// G/unit². The unit should be about ‖AC‖, which keeps the squares in range.
Matrix<double> gram_matrix(const Operator<double>& a, const Operator<double>& c, double unit);

/// Its lower triangle in single precision, in under half the time. Meanwhile it holds AC, in half
/// the memory of a stored A.
Matrix<float> rough_gram_matrix(const Operator<double>& a, const Operator<double>& c, double unit);

}  // namespace wellposed::detail
