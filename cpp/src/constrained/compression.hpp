// A = QC, where Q has orthonormal columns and C as few rows as rounding error allows. Then
//
//     ‖Ax − b‖² = ‖Cx − Qᵀb‖² + ‖b − QQᵀb‖²,
//
// and a solver that returns to the residual many times works with C alone. Its rows grow lighter
// from the first to the last, more or less.
#pragma once

#include <optional>

#include "operators/protocol.hpp"

namespace wellposed::detail {

struct Compression {
  Shared<double> q;
  Matrix<double> c;
};

/// By the QR factorization of the entries.
Compression compress_entries(const Operator<double>& a);

/// By a randomized range finder. Nothing unless A is large and its rank low.
std::optional<Compression> compress_low_rank(const Operator<double>& a);

/// For a small A and one b, with no Q and no LAPACK. It replaces them by C and Qᵀb, and returns the
/// norm of the rest of b. Once the other rows together weigh less than `light`, they stay as they
/// are.
double compress_with_data(Matrix<double>& a, Vector<double>& b, double light);

/// By the SVDs of the factors. Nothing unless A is a Kronecker product of low rank.
std::optional<Compression> compress_kronecker(const Operator<double>& a);

/// Whether compress_kronecker would succeed.
bool is_low_rank_kronecker(const Operator<double>& a);

}  // namespace wellposed::detail
