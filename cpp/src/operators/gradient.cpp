#include "operators/gradient.hpp"

#include <algorithm>

#include "core/instruction_set.hpp"
#include "core/threads.hpp"
#include "operators/rows.hpp"
#include "operators/structure.hpp"

namespace wellposed::detail {
namespace {

struct GridAxis {
  Index length, stride;
  double weight = 1;
};

std::vector<GridAxis> varying_axes(std::span<const Index> shape, std::span<const double> steps) {
  require(steps.empty() || steps.size() == shape.size(), "there must be a step for each of the ",
          shape.size(), " axes");
  for (const double step : steps)
    require(step > 0 && std::isnormal(1 / step), "each step must be positive and finite");
  std::vector<GridAxis> axes;
  Index stride = size_of(shape);
  for (std::size_t axis = 0; axis < shape.size(); ++axis) {
    stride /= shape[axis];
    if (shape[axis] > 1) axes.push_back({shape[axis], stride, steps.empty() ? 1 : 1 / steps[axis]});
  }
  if (axes.empty()) axes.push_back({1, 1});
  return axes;
}

template <class T>
class Gradient final : public Operator<T>, public HasDifferences, RowSource<T> {
 public:
  Gradient(Index size, std::vector<GridAxis> axes)
      : Operator<T>(size * std::ssize(axes), size), axes_(std::move(axes)) {
    for (const auto [length, stride, weight] : axes_) {
      differences.push_back({size / length / stride, length, stride, 1, false, weight});
    }
  }

 private:
  void multiply(bool adjoint, const T* x, T* y) const override {
    const Index width = axes_.back().length;
    parallel_ranges(threads_to_copy(this->rows()), this->cols() / width,
                    [&](Index begin, Index end) {
                      vectorized([&] {
                        for (Index at = begin * width; at < end * width; at += width) {
                          if (adjoint) {
                            gather_line(x, y + at, at, width);
                          } else {
                            difference_line(x + at, y, at, width);
                          }
                        }
                      });
                    });
  }

  /// How many entries of the line that starts at entry `at` begin a difference along an axis.
  WELLPOSED_INLINE static Index count_beginning(Index at, Index width, GridAxis axis) {
    if (axis.stride == 1) return width - 1;
    const bool is_last_line = at / axis.stride % axis.length + 1 == axis.length;
    return is_last_line ? 0 : width;
  }

  /// The first entry of that line that ends one.
  WELLPOSED_INLINE static Index first_ending(Index at, Index width, GridAxis axis) {
    if (axis.stride == 1) return 1;
    const bool is_first_line = at / axis.stride % axis.length == 0;
    return is_first_line ? width : 0;
  }

  WELLPOSED_INLINE void difference_line(const T* line, T* y, Index at, Index width) const {
    for (const auto [length, stride, weight] : axes_) {
      const Index count = count_beginning(at, width, {length, stride});
      for (Index i = 0; i < count; ++i)
        y[at + i] = narrow<T>(weight) * (line[i + stride] - line[i]);
      std::fill(y + at + count, y + at + width, T(0));
      y += this->cols();
    }
  }

  WELLPOSED_INLINE void gather_line(const T* x, T* line, Index at, Index width) const {
    std::fill_n(line, width, T(0));
    for (const auto [length, stride, weight] : axes_) {
      const Index beginning = count_beginning(at, width, {length, stride});
      const Index first_end = first_ending(at, width, {length, stride});
      for (Index i = 0; i < beginning; ++i) line[i] -= narrow<T>(weight) * x[at + i];
      for (Index i = first_end; i < width; ++i) line[i] += narrow<T>(weight) * x[at + i - stride];
      x += this->cols();
    }
  }

  Row<T> row(Index i, RowBuffer<T>& buffer) const override {
    const auto [length, stride, weight] = axes_[i / this->cols()];
    const Index at = i % this->cols();
    buffer.clear();
    if (at / stride % length + 1 < length) {
      buffer.accumulate(at, T(narrow<T>(-weight)));
      buffer.accumulate(at + stride, T(narrow<T>(weight)));
    }
    return buffer.row();
  }

  const RowSource<T>* row_source() const override { return this; }
  double cost() const override { return 2 * static_cast<double>(this->rows()); }

  std::vector<GridAxis> axes_;
};

}  // namespace

template <class T>
Shared<T> gradient(std::span<const Index> shape, std::span<const double> steps) {
  return std::make_shared<Gradient<T>>(size_of(shape), varying_axes(shape, steps));
}

#define INSTANTIATE(T) \
  template Shared<T> gradient<T>(std::span<const Index>, std::span<const double>);
WELLPOSED_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
