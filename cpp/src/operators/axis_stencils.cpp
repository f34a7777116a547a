#include "operators/axis_stencils.hpp"

#include <cmath>

#include "core/instruction_set.hpp"
#include "core/threads.hpp"
#include "operators/rows.hpp"

namespace wellposed::detail {
namespace {

template <class T>
class AxisStencils final : public Operator<T>, RowSource<T> {
 public:
  AxisStencils(const Matrix<double>& stencils, Index before, Index after)
      : Operator<T>(before * stencils.rows() * after,
                    before * (stencils.rows() + stencils.cols() - 1) * after),
        lines_(before),
        stride_(after),
        stencils_(stencils.cast<Real<T>>()) {
    for (const Real<T> coefficient : stencils_.reshaped())
      require(std::isnormal(coefficient),
              "the differences overflow; lower the order or rescale the points");
  }

 private:
  void multiply(bool adjoint, const T* x, T* y) const override {
    const Index in = this->cols() / lines_, out = this->rows() / lines_;
    parallel_ranges(threads_to_copy(this->cols()), lines_, [&](Index begin, Index end) {
      vectorized([=, places = stencils_.rows(), width = stencils_.cols(), stride = stride_,
                  all = stencils_.data()] {
        for (Index line = begin; line < end; ++line) {
          std::fill_n(y + line * (adjoint ? in : out), adjoint ? in : out, T(0));
          for (Index k = 0; k < width; ++k) {
            const Real<T>* coefficients = all + k * places;
            const Index column = line * in + k * stride, row = line * out;
            const T* __restrict from = x + (adjoint ? row : column);
            T* __restrict to = y + (adjoint ? column : row);
            if (stride == 1) {
              for (Index i = 0; i < places; ++i) to[i] += coefficients[i] * from[i];
              continue;
            }
            for (Index i = 0; i < places; ++i) {
              for (Index j = i * stride; j < (i + 1) * stride; ++j)
                to[j] += coefficients[i] * from[j];
            }
          }
        }
      });
    });
  }

  Row<T> row(Index i, RowBuffer<T>& buffer) const override {
    const Index place = i / stride_ % stencils_.rows(), line = i / stride_ / stencils_.rows();
    const Index first = line * (this->cols() / lines_) + place * stride_ + i % stride_;
    buffer.clear();
    for (Index k = 0; k < stencils_.cols(); ++k)
      buffer.accumulate(first + k * stride_, stencils_(place, k));
    return buffer.row();
  }

  const RowSource<T>* row_source() const override { return this; }
  double cost() const override { return static_cast<double>(this->rows() * stencils_.cols()); }

  Index lines_, stride_;
  Matrix<Real<T>> stencils_;
};

}  // namespace

Matrix<double> divided_differences(std::span<const double> points, int order) {
  const Index n = std::ssize(points);
  for (Index i = 1; i < n; ++i) {
    const bool goes_on =
        points[1] > points[0] ? points[i] > points[i - 1] : points[i] < points[i - 1];
    require(goes_on, "points must strictly increase or decrease, but entry ", i, " does not");
  }
  Matrix<double> stencils =
      Matrix<double>::Constant(n - order, order + 1, std::tgamma(order + 1.0));
  for (Index k = 0; k <= order; ++k) {
    for (Index other = 0; other <= order; ++other) {
      for (Index i = 0; i < n - order && other != k; ++i)
        stencils(i, k) /= points[i + k] - points[i + other];
    }
  }
  return stencils;
}

template <class T>
Shared<T> along_axis(const Matrix<double>& stencils, Index before, Index after) {
  return std::make_shared<AxisStencils<T>>(stencils, before, after);
}

#define INSTANTIATE(T) template Shared<T> along_axis<T>(const Matrix<double>&, Index, Index);
WELLPOSED_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
