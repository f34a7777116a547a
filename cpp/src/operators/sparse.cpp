#include "operators/sparse.hpp"

#include <algorithm>
#include <atomic>

#include "core/errors.hpp"
#include "core/simd.hpp"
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
  static constexpr Index panel_width = cache_line_bytes / sizeof(T);
  static constexpr Index panel_packs = panel_width / lanes<T>;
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
    const bool ascends = vectorized([row] {
      I descents = 0;  // with no early exit, the loop vectorizes
      for (std::size_t p = 1; p < row.size(); ++p) descents |= row[p] <= row[p - 1];
      return descents == 0;
    });
    if (ascends) {
      check_range(row.front());
      check_range(row.back());
      return false;
    }
    seen.resize(static_cast<std::size_t>(this->cols()));
    bool repeats = false;
    for (const I j : row) {
      check_range(j);
      if (seen[static_cast<std::size_t>(j)]) repeats = true;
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
    constexpr Index fewest_in_panel = 3;  // fewer columns leave most of each cache line idle
    if (x.cols() < fewest_in_panel * threads) return Operator<T>::multiply_many(adjoint, x, y);
    const Index width = std::min(panel_width, ceil_div(x.cols(), threads));
    parallel_tasks(threads, ceil_div(x.cols(), width), [&](Index task, int) {
      const Index first = task * width;
      const Index count = std::min(width, x.cols() - first);
      const auto work = panels_.lend<T>((x.rows() + y.rows()) * panel_width);
      Panel in(work.data(), x.rows(), panel_width);
      Panel out(work.data() + in.size(), y.rows(), panel_width);
      in.leftCols(count) = x.middleCols(first, count);
      in.rightCols(panel_width - count).setZero();
      if (adjoint) out.setZero();
      vectorized([&] { multiply_panel(adjoint, in.data(), out.data()); });
      y.middleCols(first, count) = out.leftCols(count);
    });
  }

  WELLPOSED_INLINE void multiply_panel(bool adjoint, const T* x, T* y) const {
    // A panel outgrows the inner caches, and the processor cannot foresee which line comes next.
    // Fetching this many entries ahead covers the latency of memory.
    constexpr Index ahead = 24;
    const Index last = entries() - 1;
    const auto line_for = [&](auto* panel, Index p) {
      __builtin_prefetch(panel + columns_[std::min(p + ahead, last)] * panel_width);
      return panel + columns_[p] * panel_width;
    };
    for (Index i = 0; i < this->rows(); ++i) {
      const Index end = starts_[i + 1];
      Pack<T> own[panel_packs] = {};  // line i, of x for the adjoint and else of y
      if (adjoint) {
        for (Index k = 0; k < panel_packs; ++k) own[k] = load(x + i * panel_width + k * lanes<T>);
        for (Index p = starts_[i]; p < end; ++p) {
          const T value = conj(values_[p]);
          T* line = line_for(y, p);
          for (Index k = 0; k < panel_packs; ++k) {
            store(line + k * lanes<T>, load(line + k * lanes<T>) + scale_lanes(value, own[k]));
          }
        }
      } else {
        for (Index p = starts_[i]; p < end; ++p) {
          const T* line = line_for(x, p);
          for (Index k = 0; k < panel_packs; ++k) {
            own[k] += scale_lanes(values_[p], load(line + k * lanes<T>));
          }
        }
        for (Index k = 0; k < panel_packs; ++k) store(y + i * panel_width + k * lanes<T>, own[k]);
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
