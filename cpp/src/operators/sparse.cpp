#include "operators/sparse.hpp"

#include <algorithm>
#include <atomic>

#include "core/errors.hpp"
#include "operators/row_products.hpp"
#include "wellposed/operators/matrices.hpp"

namespace wellposed {
namespace detail {
namespace {

template <class T, class I>
class SparseBody final : public Operator<T>, public RowSource<T> {
 public:
  SparseBody(Index cols, std::span<const I> starts, std::span<const I> columns,
             std::span<const T> values)
      : Operator<T>(std::ssize(starts) - 1, cols),
        starts_(starts.data()),
        columns_(columns.data()),
        values_(values.data()) {
    require(starts.front() == 0 && std::ranges::is_sorted(starts) &&
                starts.back() <= std::min(std::ssize(columns), std::ssize(values)),
            "the sparse matrix's row pointers must rise from 0 to the number of entries");
    check_columns();
  }

  Row<T> row(Index i, RowBuffer<T>&) const override {
    return {values_ + starts_[i], columns_ + starts_[i], starts_[i + 1] - starts_[i]};
  }

  Index first_row(int part, int parts) const {
    if (part == parts) return this->rows();
    const Index share = entries() * part / parts;
    return std::lower_bound(starts_, starts_ + this->rows(), share) - starts_;
  }

 private:
  // The columns of a batch are interleaved, so that each entry of A meets one whole cache line.
  static constexpr Index panel_width = 64 / sizeof(T);
  using Line = Eigen::Array<T, panel_width, 1>;
  using Panel = Eigen::Map<Eigen::Matrix<T, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>>;

  Index entries() const { return starts_[this->rows()]; }

  void check_columns() const {
    const int parts = threads_for(cost() / 4);
    std::atomic<bool> repeats = false;
    parallel(parts, [&](int part) {
      std::vector<bool> seen;
      for (Index i = first_row(part, parts), end = first_row(part + 1, parts); i < end; ++i) {
        if (has_repeats(i, seen)) repeats = true;
      }
    });
    if (repeats) throw RepeatedEntries("the sparse matrix repeats a column within a row");
  }

  /// Also rejects a column that is out of range.
  bool has_repeats(Index i, std::vector<bool>& seen) const {
    const std::span<const I> row(columns_ + starts_[i], columns_ + starts_[i + 1]);
    const auto check_range = [&](I j) {
      require(0 <= j && j < this->cols(), "the sparse matrix has index ", j, " in row ", i,
              ", outside 0 to ", this->cols() - 1);
    };
    if (row.empty()) return false;
    I descents = 0;
    for (std::size_t p = 1; p < row.size(); ++p) descents |= row[p] <= row[p - 1];
    if (descents == 0) {
      check_range(row.front());
      check_range(row.back());
      return false;
    }
    seen.resize(static_cast<std::size_t>(this->cols()));
    bool repeats = false;
    for (const I j : row) {
      check_range(j);
      repeats |= seen[static_cast<std::size_t>(j)];
      seen[static_cast<std::size_t>(j)] = true;
    }
    for (const I j : row) seen[static_cast<std::size_t>(j)] = false;
    return repeats;
  }

  RowProducts<T, SparseBody> products() const { return {*this, scratch_, this->cols(), cost()}; }

  void multiply(bool adjoint, const T* x, T* y) const override {
    products().multiply(adjoint, x, y);
  }
  void multiply_many(bool adjoint, const MatrixView<T>& x, MatrixOut<T> y) const override {
    const int threads = threads_across(x.cols(), cost());
    if (x.cols() < 3 * threads) return Operator<T>::multiply_many(adjoint, x, y);
    const Index width = std::min(panel_width, ceil_div(x.cols(), threads));
    parallel_tasks(threads, ceil_div(x.cols(), width), [&](Index task, int) {
      const Index first = task * width, count = std::min(width, x.cols() - first);
      const auto work = panels_.lend<Line>(x.rows() + y.rows());
      Panel in(work.data()->data(), x.rows(), panel_width);
      Panel out(work.data()[x.rows()].data(), y.rows(), panel_width);
      in.leftCols(count) = x.middleCols(first, count);
      in.rightCols(panel_width - count).setZero();
      if (adjoint) out.setZero();
      multiply_panel(adjoint, work.data(), work.data() + x.rows());
      y.middleCols(first, count) = out.leftCols(count);
    });
  }

  void multiply_panel(bool adjoint, const Line* x, Line* y) const {
    // A panel outgrows the inner caches, and the processor cannot foresee which line comes next.
    const auto fetch_ahead = [this, last = entries() - 1](auto* lines, Index p) {
      __builtin_prefetch(lines + columns_[std::min(p + 24, last)]);
      return lines;
    };
    for (Index i = 0; i < this->rows(); ++i) {
      const Index begin = starts_[i], end = starts_[i + 1];
      if (adjoint) {
        const Line factor = x[i];
        for (Index p = begin; p < end; ++p)
          fetch_ahead(y, p)[columns_[p]] += conj(values_[p]) * factor;
      } else {
        Line sum = Line::Zero();
        for (Index p = begin; p < end; ++p) sum += values_[p] * fetch_ahead(x, p)[columns_[p]];
        y[i] = sum;
      }
    }
  }

  bool shares_passes() const override { return cost() >= uncached_cost; }
  void fused_step(const FusedStep<T>& step) const override { products().fused_step(step); }
  const RowSource<T>* row_source() const override { return this; }
  double cost() const override { return 2 * static_cast<double>(entries() + this->rows()); }

  const I* starts_;
  const I* columns_;
  const T* values_;
  ScratchPool scratch_, panels_;
};

}  // namespace
}  // namespace detail

template <class T>
Sparse<T>::Sparse(Index cols, std::span<const std::int32_t> starts,
                  std::span<const std::int32_t> columns, std::span<const T> values)
    : detail::Handle<T>(
          std::make_shared<detail::SparseBody<T, std::int32_t>>(cols, starts, columns, values)) {}

template <class T>
Sparse<T>::Sparse(Index cols, std::span<const std::int64_t> starts,
                  std::span<const std::int64_t> columns, std::span<const T> values)
    : detail::Handle<T>(
          std::make_shared<detail::SparseBody<T, std::int64_t>>(cols, starts, columns, values)) {}

#define INSTANTIATE(T) template class Sparse<T>;
WELLPOSED_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace wellposed
