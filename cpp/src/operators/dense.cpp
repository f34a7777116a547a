#include "core/lines.hpp"
#include "core/reductions.hpp"
#include "core/vectors.hpp"
#include "linalg/matrix_product.hpp"
#include "operators/row_products.hpp"
#include "wellposed/operators/matrices.hpp"

namespace wellposed {
namespace detail {
namespace {

template <class T>
class DenseBody final : public Operator<T>, RowSource<T> {
 public:
  explicit DenseBody(const MatrixView<T>& a)
      : Operator<T>(a.rows(), a.cols()),
        row_major_(a.colStride() == 1 || a.cols() == 1),
        lines_(row_major_ ? a.transposed() : a) {
    require(row_major_ || a.rowStride() == 1 || a.rows() == 1,
            "A must have contiguous rows or contiguous columns");
  }

  MatrixView<T> entries() const { return row_major_ ? lines_.transposed() : lines_; }

 private:
  int parts() const { return threads_for(cost() / 2); }

  /// The first line of one thread's share.
  Index first_line(int part, int parts) const { return lines_.cols() * part / parts; }

  void multiply(bool adjoint, const T* x, T* y) const override {
    const int threads = parts();
    if (adjoint != row_major_) {
      return parallel_ranges(threads, lines_.cols(), [&](Index begin, Index end) {
        column_products<T>(lines_.middleCols(begin, end - begin), adjoint, x, y + begin);
      });
    }
    parallel_sum(threads, scratch_, y, lines_.rows(), [&](int part, T* sum) {
      const Index begin = first_line(part, threads);
      const Index count = first_line(part + 1, threads) - begin;
      add_columns<T>(1, lines_.middleCols(begin, count), adjoint, x + begin, sum);
    });
  }

  void multiply_many(bool adjoint, const MatrixView<T>& x, MatrixOut<T> y) const override {
    constexpr Index one_tile = 4;  // fewer columns do not repay the packing
    if (x.cols() < one_tile) return Operator<T>::multiply_many(adjoint, x, y);
    threaded_product<T>(adjoint == row_major_ ? lines_ : lines_.transposed(), adjoint, x, y);
  }

  bool shares_passes() const override { return cost() >= uncached_cost; }

  void fused_step(const FusedStep<T>& step) const override {
    if (!row_major_) return Operator<T>::fused_step(step);
    const int threads = parts();
    parallel_sum(threads, scratch_, step.w, this->cols(), [&](int part, T* sum) {
      const auto step_rows = [&](Index i, auto rows) {
        auto factors = rows.dots(step.v, false);
        for (T& factor : factors) factor = step.update(i++, factor);
        rows.template add_to<true>(sum, factors, true);
      };
      vectorized([&] {
        for_lines(lines_, first_line(part, threads), first_line(part + 1, threads), step_rows);
      });
    });
  }

  Row<T> row(Index i, RowBuffer<T>& buffer) const override {
    const Index n = this->cols();
    if (row_major_) return {lines_.col(i).data(), n};
    buffer.values.resize(static_cast<std::size_t>(n));
    as_vector(buffer.values.data(), n) = lines_.row(i).transpose();
    return {buffer.values.data(), n};
  }

  const RowSource<T>* row_source() const override { return this; }
  double cost() const override { return static_cast<double>(lines_.size()); }

  bool row_major_;
  MatrixView<T> lines_;  // one line in each column
  ScratchPool scratch_;
};

}  // namespace

template <class T>
MatrixView<T> stored_entries(const Operator<T>& a) {
  const auto* dense = dynamic_cast<const DenseBody<T>*>(&Access::body(a));
  return dense ? dense->entries() : MatrixView<T>();
}

}  // namespace detail

template <class T>
Dense<T>::Dense(const MatrixView<T>& a)
    : detail::Handle<T>(std::make_shared<detail::DenseBody<T>>(a)) {}

#define INSTANTIATE(T)     \
  template class Dense<T>; \
  template MatrixView<T> detail::stored_entries(const Operator<T>&);
WELLPOSED_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace wellposed
