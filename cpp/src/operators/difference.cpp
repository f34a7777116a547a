#include "wellposed/operators/difference.hpp"

#include <cmath>

#include "core/errors.hpp"
#include "core/threads.hpp"
#include "core/vectors.hpp"
#include "operators/axis_stencils.hpp"
#include "operators/rows.hpp"
#include "operators/structure.hpp"

namespace wellposed {
namespace detail {
namespace {

template <class T>
class DifferenceBody final : public Operator<T>, public HasDifferences, RowSource<T> {
 public:
  DifferenceBody(Index n, const DifferenceOptions& o)
      : Operator<T>(o.before * (o.periodic ? n : n - o.order) * o.after, o.before * n * o.after),
        lines_(o.before),
        stride_(o.after),
        in_(this->cols() / lines_),
        out_(this->rows() / lines_) {
    double coefficient = std::pow(-1 / o.step, o.order);
    differences = {{o.before, n, o.after, o.order, o.periodic, std::abs(coefficient)}};
    for (int k = 0; k <= o.order; ++k) {
      stencil_.push_back(narrow<T>(coefficient));
      require(std::isnormal(stencil_.back()),
              "the differences overflow; lower the order or rescale the step");
      coefficient = -coefficient * (o.order - k) / (k + 1);
    }
  }

 private:
  void multiply(bool adjoint, const T* x, T* y) const override {
    const Index from = adjoint ? out_ : in_;
    const Index to = adjoint ? in_ : out_;
    parallel_pieces(lines_ * to, [&](Index first, Index count) {
      for (Index line = first / to; line * to < first + count; ++line) {
        const Index begin = std::max<Index>(first - line * to, 0);
        const Index end = std::min(first + count - line * to, to);
        if (stencil_.size() == 2 && in_ != out_) {
          subtract_neighbours(adjoint, x + line * from, y + line * to, begin, end);
        } else {
          apply_stencil(adjoint, x + line * from, y + line * to, begin, end);
        }
      }
    });
  }

  /// For the entries of one line of y from `begin` to `end`.
  void apply_stencil(bool adjoint, const T* x, T* y, Index begin, Index end) const {
    std::fill(y + begin, y + end, T(0));
    for (Index shift = 0; const Real<T> coefficient : stencil_) {
      const auto add = [&](Index row, Index column, Index count) {
        const Index target = adjoint ? column : row;
        const Index source = adjoint ? row : column;
        const Index low = std::max(target, begin);
        const Index size = std::min(target + count, end) - low;
        if (size > 0) add_scaled<T>(coefficient, x + source + (low - target), y + low, size);
      };
      const Index unwrapped = std::min(out_, in_ - shift);
      add(0, shift, unwrapped);
      add(unwrapped, 0, out_ - unwrapped);
      shift += stride_;
    }
  }

  /// The same for first differences that do not wrap round, in one pass in the place of three.
  void subtract_neighbours(bool adjoint, const T* x, T* y, Index begin, Index end) const {
    vectorized([=, c = stencil_[1], stride = stride_, rows = out_] {
      if (!adjoint) {
        for (Index i = begin; i < end; ++i) y[i] = c * (x[i + stride] - x[i]);
        return;
      }
      Index j = begin;
      for (; j < std::min(end, stride); ++j) y[j] = -c * x[j];
      for (; j < std::min(end, rows); ++j) y[j] = c * (x[j - stride] - x[j]);
      for (; j < end; ++j) y[j] = c * x[j - stride];
    });
  }

  Row<T> row(Index i, RowBuffer<T>& buffer) const override {
    buffer.values.assign(stencil_.begin(), stencil_.end());
    buffer.columns.clear();
    for (Index k = 0; k < std::ssize(stencil_); ++k) {
      buffer.columns.push_back(i / out_ * in_ + (i % out_ + k * stride_) % in_);
    }
    return buffer.row();
  }

  const RowSource<T>* row_source() const override { return this; }
  double cost() const override { return static_cast<double>(this->rows() * std::ssize(stencil_)); }

  Index lines_, stride_, in_, out_;  // in_ and out_ count the entries for one index before the axis
  std::vector<Real<T>> stencil_;
};

template <class T>
Shared<T> make_difference(Index n, const DifferenceOptions& o) {
  require(0 <= o.order && o.order < n, "order must be from 0 to ", n - 1, ", got ", o.order);
  require(o.step > 0 && o.before > 0 && o.after > 0, "the step and the lengths must be positive");
  if (o.points.empty()) return std::make_shared<DifferenceBody<T>>(n, o);

  require(std::ssize(o.points) == n, "points must have ", n, " entries, got ", o.points.size());
  require(!o.periodic && o.step == 1, "points cannot go with a step, or with periodic differences");
  return along_axis<T>(divided_differences(o.points, o.order), o.before, o.after);
}

}  // namespace
}  // namespace detail

template <class T>
Difference<T>::Difference(Index n, const DifferenceOptions& options)
    : detail::Handle<T>(detail::make_difference<T>(n, options)) {}

#define INSTANTIATE(T) template class Difference<T>;
WELLPOSED_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace wellposed
