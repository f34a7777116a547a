#include <array>

#include "core/matrix_product.hpp"
#include "core/reductions.hpp"
#include "core/simd.hpp"
#include "operators/row_products.hpp"
#include "wellposed/operators/matrices.hpp"

namespace wellposed {
namespace detail {
namespace {

/// `Count` neighbouring lines (rows or columns, whichever are contiguous) of a matrix. Taking
/// several at once shares the loads and stores of the vector among them.
template <class T, std::size_t Count>
struct Lines {
  const T* first;
  Index stride, length;

  const T* line(std::size_t l) const { return first + static_cast<Index>(l) * stride; }

  /// Σⱼ aⱼxⱼ for each line a, or for its conjugate.
  std::array<T, Count> dots(const T* x, bool conjugate) const {
    std::array<T, Count> result{};
    if constexpr (is_complex<T>) {
      for (std::size_t l = 0; l < Count; ++l) {
        const auto a = as_vector(line(l), length), v = as_vector(x, length);
        result[l] = conjugate ? a.dot(v) : a.cwiseProduct(v).sum();
      }
    } else {
      constexpr Index width = lanes<T>;
      Pack<T> sums[Count][2] = {};
      Index j = 0;
      for (; j + 2 * width <= length; j += 2 * width) {
        for (std::size_t l = 0; l < Count; ++l) {
          sums[l][0] += load(line(l) + j) * load(x + j);
          sums[l][1] += load(line(l) + j + width) * load(x + j + width);
        }
      }
      for (std::size_t l = 0; l < Count; ++l) {
        result[l] = sum_lanes<T>(sums[l][0] + sums[l][1]);
        for (Index i = j; i < length; ++i) result[l] += line(l)[i] * x[i];
      }
    }
    return result;
  }

  /// y += Σ factor·a over the lines a, or over their conjugates.
  /// With `fetch_next`, these lines are in cache already, and the time is used to load the next.
  void add_to(T* __restrict y, std::array<T, Count> factors, bool conjugate,
              bool fetch_next = false) const {
    const auto add = [&](Index j) {
      T sum = y[j];
      for (std::size_t l = 0; l < Count; ++l)
        sum += times(factors[l], conjugate ? conj(line(l)[j]) : line(l)[j]);
      y[j] = sum;
    };
    Index j = 0;
    if constexpr (!is_complex<T>) {
      for (; fetch_next && j + lanes<T> <= length; j += lanes<T>) {
        Pack<T> sum = load(y + j);
        for (std::size_t l = 0; l < Count; ++l) {
          if (j % (64 / sizeof(T)) == 0) __builtin_prefetch(line(Count + l) + j, 0, 2);
          sum += factors[l] * load(line(l) + j);
        }
        store(y + j, sum);
      }
    }
    for (; j < length; ++j) add(j);
  }
};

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

 private:
  /// Calls f(index of the first line, Lines) over this thread's share of the lines.
  template <class F>
  void for_lines(int part, int parts, const F& f) const {
    const Index end = lines_.cols() * (part + 1) / parts, stride = lines_.colStride();
    Index l = lines_.cols() * part / parts;
    for (; l + 4 <= end; l += 4) f(l, Lines<T, 4>{lines_.col(l).data(), stride, lines_.rows()});
    for (; l < end; ++l) f(l, Lines<T, 1>{lines_.col(l).data(), stride, lines_.rows()});
  }

  int parts() const { return threads_for(cost() / 2); }

  void multiply(bool adjoint, const T* x, T* y) const override {
    const int threads = parts();
    if (adjoint != row_major_) {
      return parallel(threads, [&](int part) {
        for_lines(part, threads,
                  [&](Index l, auto lines) { std::ranges::copy(lines.dots(x, adjoint), y + l); });
      });
    }
    parallel_sum(threads, scratch_, y, lines_.rows(), [&](int part, T* sum) {
      for_lines(part, threads, [&]<std::size_t Count>(Index l, Lines<T, Count> lines) {
        std::array<T, Count> factors;
        std::copy_n(x + l, Count, factors.begin());
        lines.add_to(sum, factors, adjoint);
      });
    });
  }

  void multiply_many(bool adjoint, const MatrixView<T>& x, MatrixOut<T> y) const override {
    if (x.cols() < 4) return Operator<T>::multiply_many(adjoint, x, y);
    threaded_product<T>(adjoint == row_major_ ? lines_ : lines_.transposed(), adjoint, x, y);
  }

  bool shares_passes() const override { return cost() >= uncached_cost; }

  void fused_step(const FusedStep<T>& step) const override {
    if (!row_major_) return Operator<T>::fused_step(step);
    const int threads = parts();
    parallel_sum(threads, scratch_, step.w, this->cols(), [&](int part, T* sum) {
      for_lines(part, threads, [&](Index i, auto lines) {
        auto factors = lines.dots(step.v, false);
        for (T& factor : factors) factor = step.update(i++, factor);
        lines.add_to(sum, factors, true, true);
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
}  // namespace detail

template <class T>
Dense<T>::Dense(const MatrixView<T>& a)
    : detail::Handle<T>(std::make_shared<detail::DenseBody<T>>(a)) {}

#define INSTANTIATE(T) template class Dense<T>;
WELLPOSED_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace wellposed
