// Tikhonov's method for a single b, without any singular vector.
//
// Householder's reduction of [b A] to bidiagonal form is the Golub-Kahan process run to its end, so
// the projected problem is exact. That is about half the work of an SVD. A symmetric A, bordered
// with b, goes to tridiagonal form instead, which is Lanczos' process and half the work again.
#pragma once

#include "wellposed/core/rules.hpp"

namespace wellposed::detail {

/// For an A that is not wide. The SVD takes over where a low rank or two symmetries make it
/// cheaper, where A turns out to lack full rank, and where the default rule must look at single
/// data.
Solution<double> tikhonov_by_bidiagonalization(const MatrixView<double>& a, VectorIn<double> b,
                                               const Parameter& lam, const PerColumn& noise_std,
                                               double precision);

}  // namespace wellposed::detail
