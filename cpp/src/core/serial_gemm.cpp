#include "core/linalg.hpp"

namespace wellposed::detail {

template <class T>
void serial_gemm(double alpha, Op op_a, Columns<T> a, Columns<T> b, double beta, MatrixOut<T> c) {
  if (beta == 0) {
    c.setZero();
  } else if (beta != 1) {
    c *= narrow<T>(beta);
  }
  const T factor = narrow<T>(alpha);
  if (op_a == Op::none) {
    c.noalias() += factor * a * b;
  } else {
    c.noalias() += factor * a.adjoint() * b;
  }
}

#define INSTANTIATE(T) \
  template void serial_gemm<T>(double, Op, Columns<T>, Columns<T>, double, MatrixOut<T>);
WELLPOSED_FOR_DOUBLE_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
