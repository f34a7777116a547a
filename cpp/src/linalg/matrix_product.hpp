// Products of dense matrices on our own threads, so that they can alternate with our other kernels.
// The BLAS's idle threads would spin, and take the cores from ours.
#pragma once

#include "core/scalars.hpp"

namespace wellposed::detail {

/// c = a·b for matrices with any strides, with the conjugate of a if `conjugate`.
template <class T>
void threaded_product(const MatrixView<T>& a, bool conjugate, const MatrixView<T>& b,
                      MatrixOut<T> c);

/// c = alpha·a·b + beta·c likewise, on the calling thread alone.
template <class T>
void serial_product(double alpha, const MatrixView<T>& a, bool conjugate, const MatrixView<T>& b,
                    double beta, MatrixOut<T> c);

}  // namespace wellposed::detail
