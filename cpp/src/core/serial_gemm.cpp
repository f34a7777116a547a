#include "core/linalg.hpp"
#include "core/matrix_product.hpp"

namespace wellposed::detail {

template <class T>
void serial_gemm(double alpha, Op op_a, Columns<T> a, Columns<T> b, double beta, MatrixOut<T> c) {
  const bool adjoint = op_a == Op::adjoint;
  if (b.cols() != 1) {
    const MatrixView<T> left(a);
    return serial_product<T>(alpha, adjoint ? left.transposed() : left, adjoint, b, beta, c);
  }
  auto y = c.col(0);  // one column does not repay the packing
  beta == 0 ? void(y.setZero()) : void(y *= beta);
  if (adjoint) {
    y.noalias() += T(alpha) * a.adjoint() * b.col(0);
  } else {
    y.noalias() += T(alpha) * a * b.col(0);
  }
}

#define INSTANTIATE(T) \
  template void serial_gemm<T>(double, Op, Columns<T>, Columns<T>, double, MatrixOut<T>);
WELLPOSED_FOR_DOUBLE_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
