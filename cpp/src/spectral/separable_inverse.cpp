#include "spectral/separable_inverse.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/instruction_set.hpp"
#include "core/scratch.hpp"
#include "core/threads.hpp"
#include "core/vectors.hpp"
#include "linalg/matrix_product.hpp"
#include "spectral/svd_data.hpp"
#include "transforms/cosine_transform.hpp"

namespace wellposed::detail {
namespace {

/// The SVD for an axis of this length takes about half a second.
constexpr Index longest_axis = 1024;
constexpr Index most_null_vectors = 64;

/// From this length on, the cosine transform beats a product with the matrix of the cosines.
constexpr Index shortest_for_cosines = 48;

/// Stencils that agree this closely belong to an even grid.
constexpr double evenness = 1e-9;

Index nullity_of(const AxisTerms& axis) {
  Index nullity = axis.length;
  for (const Matrix<double>& term : axis.stencils)
    nullity = std::min(nullity, std::max<Index>(1, axis.length - term.rows()));
  return nullity;
}

/// The singular values and right singular vectors of the terms along an axis.
struct AxisBasis {
  AxisBasis(const AxisTerms& axis, bool is_cosine)
      : before(axis.before), after(axis.after), values(axis.length) {
    const Index n = axis.length;
    if (is_cosine) {
      for (Index k = 0; k < n; ++k)
        values[k] = std::abs(
            2 * axis.stencils[0](0, 0) *
            std::sin(std::numbers::pi / 2 * static_cast<double>(k) / static_cast<double>(n)));
      return;
    }
    Matrix<double> terms = Matrix<double>::Zero(n * std::ssize(axis.stencils), n);
    for (Index top = 0; const Matrix<double>& term : axis.stencils) {
      for (Index i = 0; i < term.rows(); ++i) {
        for (Index k = 0; k < term.cols(); ++k) terms(top + i, (i + k) % n) += term(i, k);
      }
      top += n;
    }
    Svd<double> f = svd<double>(terms);
    values = f.s;
    values.tail(nullity_of(axis)).setZero();
    vectors = std::move(f.V);
  }

  /// y = Qx along the axis, or Qᵀx.
  void turn(bool adjoint, const double* x, double* y) const {
    const Index n = values.size();
    const MatrixView<double> q =
        adjoint ? MatrixView<double>(vectors).transposed() : MatrixView<double>(vectors);
    using Result = Eigen::Map<Matrix<double>>;
    if (after == 1)
      return threaded_product<double>(q, false, {x, n, before, 1, n}, Result(y, n, before));
    parallel_ranges(threads_across(before, static_cast<double>(n * after)), before,
                    [&](Index begin, Index end) {
                      for (Index first = begin * n * after; first < end * n * after;
                           first += n * after)
                        threaded_product<double>({x + first, after, n, 1, after}, false,
                                                 q.transposed(), Result(y + first, after, n));
                    });
  }

  Index before, after;
  Vector<double> values;
  Matrix<double> vectors;  ///< Empty for cosines.
};

/// First differences on an even grid.
bool suits_cosines(const AxisTerms& axis) {
  const Matrix<double>& term = axis.stencils[0];
  if (axis.stencils.size() > 1 || term.cols() != 2 || term.rows() == axis.length) return false;
  const double size = std::abs(term(0, 0));
  return axis.length >= shortest_for_cosines &&
         (term.array().abs() - size).abs().maxCoeff() <= evenness * size;
}

/// S⁻¹·Q·diag(gains), where Q is the Kronecker product of the axes' bases.
class SeparableInverse final : public Operator<double> {
 public:
  explicit SeparableInverse(std::shared_ptr<const Separable> l)
      : Operator(l->size, l->size), l_(std::move(l)) {
    // The cosine transform takes whole layers, so it serves only the last axes, and two at least.
    Shape layer;
    for (auto axis = l_->axes.rbegin();
         axis != l_->axes.rend() && suits_cosines(*axis) && axis->after == size_of(layer); ++axis)
      layer.insert(layer.begin(), axis->length);
    if (layer.size() < 2) layer.clear();
    if (!layer.empty()) cosines_.emplace(layer);

    gains_.setConstant(rows(), abs2(l_->constant));
    for (std::size_t k = 0; k < l_->axes.size(); ++k) {
      AxisBasis basis(l_->axes[k], k + layer.size() >= l_->axes.size());
      vectorized([&, next = gains_.data()]() {
        double* entry = next;
        for (Index line = 0; line < basis.before; ++line) {
          for (const double value : basis.values) {
            for (Index j = 0; j < basis.after; ++j) *entry++ += value * value;
          }
        }
      });
      if (basis.vectors.size() > 0) turned_.push_back(std::move(basis));
    }
    for (Index i = 0; i < rows() && l_->constant == 0; ++i) {
      if (gains_[i] == 0) null_places_.push_back(i);
    }
    const double least = std::sqrt(greatest(gains_.data(), rows()));
    vectorized([gains = gains_.data(), n = rows()] {
      for (Index i = 0; i < n; ++i) gains[i] = gains[i] > 0 ? 1 / std::sqrt(gains[i]) : 0;
    });
    condition = least * greatest(gains_.data(), rows());
  }

  Matrix<double> null_space() const {
    Matrix<double> null = Matrix<double>::Zero(rows(), std::ssize(null_places_));
    for (Index k = 0; k < null.cols(); ++k) {
      const Vector<double> unit = Vector<double>::Unit(rows(), null_places_[k]);
      transform(false, unit.data(), nullptr, &null(0, k));
    }
    return null.cols() > 0 ? Qr<double>(null).thin_q() : null;
  }

  double condition;  ///< Without S, which loses no digits.

 private:
  void multiply(bool adjoint, const double* x, double* y) const override {
    transform(adjoint, x, gains_.data(), y);
  }

  /// Null gains are all 1.
  void transform(bool adjoint, const double* x, const double* gains, double* y) const {
    const auto spare = scratch_.lend<double>(turned_.empty() ? 0 : rows());
    double *current = y, *other = spare.data();
    if (turned_.size() % 2 == 1) std::swap(current, other);  // so that the last turn ends in y
    const double* scale = l_->scale.size() > 0 ? l_->scale.data() : nullptr;
    weigh(x, adjoint ? nullptr : gains, adjoint ? scale : nullptr, current);
    for (const AxisBasis& basis : turned_) {
      basis.turn(adjoint, current, other);
      std::swap(current, other);
    }
    if (cosines_) {
      const Index size = cosines_->size(), layers = rows() / size;
      parallel_ranges(
          threads_across(layers, cosines_->cost()), layers, [&](Index begin, Index end) {
            for (Index k = begin; k < end; ++k)
              adjoint ? cosines_->forward(y + k * size) : cosines_->inverse(y + k * size);
          });
    }
    weigh(y, adjoint ? gains : nullptr, adjoint ? nullptr : scale, y);
  }

  /// y = x times the factors, or over the divisors, or as it is if both are null.
  void weigh(const double* x, const double* factors, const double* divisors, double* y) const {
    parallel_pieces(rows(), [=](Index first, Index count) {
      if (factors) return scale_entries(factors + first, x + first, y + first, count);
      vectorized([=] {
#pragma GCC ivdep
        for (Index i = first; i < first + count; ++i) y[i] = divisors ? x[i] / divisors[i] : x[i];
      });
    });
  }

  double cost() const override {
    constexpr double tile_speedup = 8;  // of a matrix product over a plain loop
    double each =
        2 * copy_cost + (cosines_ ? cosines_->cost() / static_cast<double>(cosines_->size()) : 0);
    for (const AxisBasis& basis : turned_)
      each += copy_cost + static_cast<double>(basis.values.size()) / tile_speedup;
    return each * static_cast<double>(rows());
  }

  std::shared_ptr<const Separable> l_;
  std::vector<AxisBasis> turned_;
  std::optional<CosineTransform<double>> cosines_;
  Vector<double> gains_;
  std::vector<Index> null_places_;
  ScratchPool scratch_;
};

}  // namespace

bool has_cheap_inverse(const Separable& l) {
  Index nullity = l.size;
  for (const AxisTerms& axis : l.axes) {
    if (axis.length > longest_axis) return false;
    nullity = nullity / axis.length * nullity_of(axis);
  }
  return l.axes.size() > 1 && (l.constant > 0 || nullity <= most_null_vectors);
}

std::optional<InversePenalty<double>> invert_separable(const Operator<double>& l, double limit) {
  const std::shared_ptr<const Separable> form = separable_form(l);
  if (!form || !has_cheap_inverse(*form)) return {};
  const auto inverse = std::make_shared<SeparableInverse>(form);
  if (!(0 < inverse->condition && inverse->condition <= limit)) return {};
  return InversePenalty<double>{inverse, inverse->null_space(), inverse->condition};
}

}  // namespace wellposed::detail
