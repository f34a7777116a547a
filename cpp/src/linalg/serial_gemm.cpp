#include "core/vectors.hpp"
#include "linalg/dense.hpp"
#include "linalg/matrix_product.hpp"

namespace wellposed::detail {

template <class T>
void serial_gemm(double alpha, Op op_a, Columns<T> a, Columns<T> b, double beta, MatrixOut<T> c) {
  const bool adjoint = op_a == Op::adjoint;
  if (b.cols() != 1) {
    const MatrixView<T> left(a);
    return serial_product<T>(alpha, adjoint ? left.transposed() : left, adjoint, b, beta, c);
  }
  // One column does not repay the packing.
  T* y = c.data();
  if (beta == 0) {
    std::fill_n(y, c.rows(), T(0));
  } else {
    rescale(beta, y, c.rows());
  }
  if (!adjoint) return add_columns<T>(alpha, a, false, b.data(), y);
  constexpr Index block = 64;  // columns whose products wait on the stack
  T products[block];
  for (Index j = 0; j < a.cols(); j += block) {
    const Index count = std::min(block, a.cols() - j);
    column_products<T>(a.middleCols(j, count), true, b.data(), products);
    add_scaled<T>(alpha, products, y + j, count);
  }
}

#define INSTANTIATE(T) \
  template void serial_gemm<T>(double, Op, Columns<T>, Columns<T>, double, MatrixOut<T>);
WELLPOSED_FOR_DOUBLE_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
