#include "operators/sobolev.hpp"

#include <algorithm>
#include <cmath>

#include "core/reductions.hpp"
#include "core/vectors.hpp"
#include "operators/axis_stencils.hpp"
#include "operators/composite.hpp"
#include "operators/deferred.hpp"
#include "operators/rows.hpp"
#include "operators/structure.hpp"
#include "wellposed/operators/difference.hpp"

namespace wellposed {
namespace detail {
namespace {

template <class T>
void append(Shared<T>& all, const Shared<T>& block, double factor) {
  all = all           ? stack(all, block, factor)
        : factor == 1 ? block
                      : multiple(block, T(narrow<T>(factor)));
}

template <class T>
Shared<T> identity(Index length, Index after = 1) {
  return std::make_shared<Difference<T>>(length, DifferenceOptions{.order = 0, .after = after});
}

/// A solver in the data's space needs only the form, so the stack is built when it is first used.
template <class T>
class SeparableNorm final : public Operator<T>, RowSource<T> {
 public:
  explicit SeparableNorm(std::shared_ptr<const Separable> own)
      : Operator<T>(rows_of(*own), own->size),
        form(std::move(own)),
        stack_([this] { return stack_of(*form); }) {}

  std::shared_ptr<const Separable> form;

 private:
  static Index rows_of(const Separable& l) {
    Index rows = l.constant > 0 ? l.size : 0;
    for (const AxisTerms& axis : l.axes) {
      for (const Matrix<double>& term : axis.stencils)
        rows += axis.before * term.rows() * axis.after;
    }
    return rows;
  }

  static Shared<T> stack_of(const Separable& l) {
    Shared<T> all;
    if (l.constant > 0) append(all, identity<T>(l.size), l.constant);
    for (const AxisTerms& axis : l.axes) {
      for (const Matrix<double>& term : axis.stencils)
        append(all, along_axis<T>(term, axis.before, axis.after), 1);
    }
    return scale_columns<T>(all, l.scale.cast<T>());
  }

  void multiply(bool adjoint, const T* x, T* y) const override {
    Access::multiply(*stack_, adjoint, x, y);
  }
  Row<T> row(Index i, RowBuffer<T>& buffer) const override {
    return Access::row_source(*stack_)->row(i, buffer);
  }
  const RowSource<T>* row_source() const override { return this; }
  double cost() const override { return 2 * static_cast<double>(this->rows()); }

  Deferred<T> stack_;
};

void check_orders(std::span<const Index> shape, std::span<const double> alphas) {
  require(!shape.empty() && std::ranges::min(shape) > 0, "every length must be positive");
  const auto is_valid = [](double alpha) { return 0 <= alpha && alpha < infinity; };
  require(!alphas.empty() && std::ranges::all_of(alphas, is_valid) && std::ranges::max(alphas) > 0,
          "alphas must be at least 0, and not all 0");
  Index order = std::ssize(alphas) - 1;
  while (alphas[order] == 0) --order;
  for (const Index length : shape) {
    require(order < length || (length == 1 && size_of(shape) > 1),
            "the order must be below the length of each axis, but is ", order, " for a length of ",
            length);
  }
}

/// Each cell reaches halfway to its neighbours, and those at the ends as far outwards.
Vector<double> widths_around(const Vector<double>& points) {
  const Index n = points.size();
  Vector<double> widths = Vector<double>::Ones(n);
  for (Index i = 0; i < n && n > 1; ++i) {
    const Index low = std::max<Index>(i - 1, 0), high = std::min(i + 1, n - 1);
    widths[i] = std::abs(points[high] - points[low]) / static_cast<double>(high - low);
  }
  return widths;
}

/// With no weights, on an even grid. Solvers know these differences, and may find a fast transform.
template <class T>
Shared<T> plain_sobolev(std::span<const Index> shape, std::span<const double> alphas,
                        std::span<const double> steps) {
  Shared<T> all;
  if (alphas[0] > 0) append(all, identity<T>(shape[0], size_of(shape.subspan(1))), alphas[0]);
  for (int order = 1; order < std::ssize(alphas); ++order) {
    Index before = 1, after = size_of(shape);
    for (std::size_t axis = 0; axis < shape.size() && alphas[order] > 0; before *= shape[axis++]) {
      after /= shape[axis];
      if (shape[axis] == 1) continue;
      const DifferenceOptions options{order, false, steps.empty() ? 1 : steps[axis], before, after};
      append<T>(all, std::make_shared<Difference<T>>(shape[axis], options), alphas[order]);
    }
  }
  return all;
}

template <class T>
Shared<T> make_sobolev(std::span<const Index> shape, std::span<const double> alphas,
                       const SobolevOptions& options) {
  check_orders(shape, alphas);
  const auto& [steps, points, weights] = options;
  require(steps.empty() || points.empty(), "points cannot go with a step");
  require(steps.empty() || steps.size() == shape.size(), "there must be a step for each of the ",
          shape.size(), " axes");
  require(points.empty() || points.size() == shape.size(), "there must be points for each of the ",
          shape.size(), " axes");
  if (points.empty() && weights.empty()) return plain_sobolev<T>(shape, alphas, steps);

  std::vector<SobolevAxis> axes;
  for (std::size_t axis = 0; axis < shape.size(); ++axis) {
    const Index n = shape[axis];
    Vector<double> own = Vector<double>::LinSpaced(n, 0, static_cast<double>(n - 1)) *
                         (steps.empty() ? 1 : steps[axis]);
    if (!points.empty()) {
      require(std::ssize(points[axis]) == n, "axis ", axis, " needs ", n, " points, got ",
              points[axis].size());
      own = as_vector(points[axis].data(), n);
    }
    require_finite<double>(own, "points");
    axes.push_back({own, widths_around(own)});
  }
  return sobolev_on<T>(axes, alphas, as_vector(weights.data(), std::ssize(weights)));
}

}  // namespace

template <class T>
Shared<T> sobolev_on(std::span<const SobolevAxis> axes, std::span<const double> alphas,
                     Vector<double> weights) {
  Index size = 1;
  for (const SobolevAxis& axis : axes) size *= axis.points.size();
  if (weights.size() == 0) weights.setOnes(size);
  require(weights.size() == size, "weights must have ", size, " entries, got ", weights.size());
  require(all_finite<double>(weights) && weights.minCoeff() > 0,
          "the weights of the cells must be positive and finite");

  // S takes the root of each cell's volume, so a term must give back that of its own axis.
  Separable l{size, alphas[0], {}, std::move(weights)};
  for (Index before = 1, after = size; const auto& [points, widths] : axes) {
    const Index n = points.size();
    after /= n;
    AxisTerms terms{before, n, after};
    const Vector<double> roots = (widths / widths.mean()).cwiseSqrt();
    for (int order = 1; order < std::min(std::ssize(alphas), n); ++order) {
      if (alphas[order] == 0) continue;
      Matrix<double>& term =
          terms.stencils.emplace_back(divided_differences(as_span(points), order));
      const Eigen::ArrayXd spans = (points.tail(n - order) - points.head(n - order)).cwiseAbs();
      for (Index k = 0; k <= order; ++k)
        term.col(k).array() *=
            alphas[order] * (spans / spans.mean()).sqrt() / roots.segment(k, n - order).array();
    }
    divided_differences(as_span(points), 0);  // checks their order, even if no term needs them
    for (Index first = 0; first < size; first += n * after) {
      if (after == 1) scale_entries(roots.data(), &l.scale[first], &l.scale[first], n);
      for (Index i = 0; i < n && after > 1; ++i)
        rescale(roots[i], &l.scale[first + i * after], after);
    }
    if (!terms.stencils.empty()) l.axes.push_back(std::move(terms));
    before *= n;
  }
  return std::make_shared<SeparableNorm<T>>(std::make_shared<Separable>(std::move(l)));
}

std::shared_ptr<const Separable> separable_form(const Operator<double>& l) {
  if (const auto* own = Access::find<SeparableNorm<double>>(&l)) return own->form;
  if (differences_of(l).empty()) return nullptr;
  Separable form{l.cols()};
  for (const auto& [before, length, after, order, periodic, weight] : differences_of(l)) {
    if (order == 0) form.constant = std::hypot(form.constant, weight);
    if (order == 0 || weight == 0) continue;
    auto axis = std::ranges::lower_bound(form.axes, before, {}, &AxisTerms::before);
    if (axis == form.axes.end() || axis->before != before)
      axis = form.axes.insert(axis, {before, length, after});
    if (axis->length != length) return nullptr;
    const Vector<double> points = Vector<double>::LinSpaced(order + 1, 0, order);
    axis->stencils.push_back((weight * divided_differences(as_span(points), order))
                                 .replicate(periodic ? length : length - order, 1));
  }
  for (std::size_t k = 1; k < form.axes.size(); ++k) {
    const AxisTerms& last = form.axes[k - 1];
    if (form.axes[k].before % (last.before * last.length) != 0) return nullptr;  // of two grids
  }
  return std::make_shared<Separable>(std::move(form));
}

}  // namespace detail

template <class T>
Sobolev<T>::Sobolev(std::span<const Index> shape, std::span<const double> alphas,
                    const SobolevOptions& options)
    : detail::Handle<T>(detail::make_sobolev<T>(shape, alphas, options)) {}

#define INSTANTIATE(T)                                                                   \
  template class Sobolev<T>;                                                             \
  template detail::Shared<T> detail::sobolev_on<T>(std::span<const detail::SobolevAxis>, \
                                                   std::span<const double>, Vector<double>);
WELLPOSED_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace wellposed
