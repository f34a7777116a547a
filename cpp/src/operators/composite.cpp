#include "operators/composite.hpp"

#include "core/errors.hpp"
#include "core/reductions.hpp"
#include "core/scratch.hpp"
#include "core/threads.hpp"
#include "core/vectors.hpp"
#include "operators/rows.hpp"
#include "operators/structure.hpp"
#include "wellposed/operators/matrices.hpp"

namespace wellposed::detail {
namespace {

/// factor times row i of A.
template <class T>
Row<T> scaled_row(const Operator<T>& a, Index i, Real<T> factor, RowBuffer<T>& buffer) {
  Row<T> row = Access::row_source(a)->row(i, buffer);
  if (row.values != buffer.values.data()) buffer.values.assign(row.values, row.values + row.size);
  rescale(factor, buffer.values.data(), row.size);
  row.values = buffer.values.data();
  return row;
}

/// For A with weights on its rows, which have this root mean square.
template <class T>
Stationary<T> reweighted(const Operator<T>& a, double weight) {
  Stationary<T> stationary = Access::stationary(a);
  stationary.weight *= weight;
  return stationary;
}

template <class T>
class Product final : public Operator<T> {
 public:
  Product(Shared<T> a, Shared<T> b) : Operator<T>(a->rows(), b->cols()), a_(a), b_(b) {
    require(a->cols() == b->rows(), "cannot multiply operators of shapes (", a->rows(), ", ",
            a->cols(), ") and (", b->rows(), ", ", b->cols(), ")");
  }

 private:
  void multiply(bool adjoint, const T* x, T* y) const override {
    const auto between = scratch_.lend<T>(a_->cols());
    Access::multiply(adjoint ? *a_ : *b_, adjoint, x, between.data());
    Access::multiply<T>(adjoint ? *b_ : *a_, adjoint, between.data(), y);
  }

  /// (AB)ᴴ(ABv) = Bᴴ(Aᴴ(A(Bv))), so the step of A stays fused.
  void fused_step(const FusedStep<T>& step) const override {
    const Index size = a_->cols();
    const bool fits_in_w = size <= this->cols();  // then Bv can wait there, since w is set last
    const auto between = scratch_.lend<T>(fits_in_w ? size : 2 * size);
    T* image = fits_in_w ? step.w : between.data() + size;
    FusedStep<T> inner = step;
    inner.v = image;
    inner.w = between.data();
    Access::multiply(*b_, false, step.v, image);
    Access::fused_step(*a_, inner);
    Access::multiply<T>(*b_, true, inner.w, step.w);
  }

  double cost() const override { return Access::cost(*a_) + Access::cost(*b_); }

  Shared<T> a_, b_;
  ScratchPool scratch_;
};

template <class T>
class Transpose final : public Operator<T> {
 public:
  Transpose(Shared<T> a, bool conjugate)
      : Operator<T>(a->cols(), a->rows()), a_(a), is_adjoint_(conjugate || !is_complex<T>) {}

 private:
  void multiply(bool adjoint, const T* x, T* y) const override {
    if (is_adjoint_) return Access::multiply(*a_, !adjoint, x, y);
    const Index in = adjoint ? this->rows() : this->cols();
    const auto conjugated = scratch_.lend<T>(in);
    conjugated.vector() = as_vector(x, in).conjugate();
    Access::multiply<T>(*a_, !adjoint, conjugated.data(), y);
    auto result = as_vector(y, adjoint ? this->cols() : this->rows());
    result = result.conjugate();
  }

  void multiply_many(bool adjoint, const MatrixView<T>& x, MatrixOut<T> y) const override {
    if (!is_adjoint_) return Operator<T>::multiply_many(adjoint, x, y);
    checked_multiply(*a_, !adjoint, x, y);
  }

  double cost() const override { return Access::cost(*a_); }

  Shared<T> a_;
  bool is_adjoint_;
  ScratchPool scratch_;
};

template <class T>
class ScaledRows final : public Operator<T>, RowSource<T> {
 public:
  ScaledRows(Shared<T> a, Vector<Real<T>> scale)
      : Operator<T>(a->rows(), a->cols()), a_(a), scale_(std::move(scale)) {
    require(scale_.size() == a->rows(), "weights must have ", a->rows(), " entries, got ",
            scale_.size());
  }

  const Operator<T>& inner() const { return *a_; }
  const Vector<Real<T>>& scale() const { return scale_; }

 private:
  void multiply(bool adjoint, const T* x, T* y) const override {
    const Index m = this->rows();
    if (!adjoint) {
      Access::multiply(*a_, false, x, y);
      scale_entries(scale_.data(), y, y, m);
      return;
    }
    const auto scaled = scratch_.lend<T>(m);
    scale_entries(scale_.data(), x, scaled.data(), m);
    Access::multiply<T>(*a_, true, scaled.data(), y);
  }

  void multiply_many(bool adjoint, const MatrixView<T>& x, MatrixOut<T> y) const override {
    if (!shares_passes()) return Operator<T>::multiply_many(adjoint, x, y);
    const auto weigh = [&](T* column) {
      scale_entries(scale_.data(), column, column, scale_.size());
    };
    if (adjoint) {
      Matrix<T> scaled = copy_of(x);
      for (Index j = 0; j < x.cols(); ++j) weigh(&scaled(0, j));
      return a_->apply_adjoint(scaled, y);
    }
    a_->apply(x, y);
    for (Index j = 0; j < y.cols(); ++j) weigh(&y(0, j));
  }

  bool shares_passes() const override { return Access::shares_passes(*a_); }

  void fused_step(const FusedStep<T>& step) const override {
    if (step.row_scale) return Operator<T>::fused_step(step);
    FusedStep<T> scaled = step;
    scaled.row_scale = scale_.data();
    Access::fused_step(*a_, scaled);
  }

  Row<T> row(Index i, RowBuffer<T>& buffer) const override {
    return scaled_row(*a_, i, scale_[i], buffer);
  }
  void expect_sweeps() const override { Access::row_source(*a_)->expect_sweeps(); }

  const RowSource<T>* row_source() const override {
    return Access::row_source(*a_) ? this : nullptr;
  }
  Stationary<T> stationary() const override {
    return reweighted(*a_, norm(scale_) / std::sqrt(static_cast<double>(scale_.size())));
  }
  Shared<T> in_single_precision() const override {
    const Shared<T> twin = Access::in_single_precision(*a_);
    return twin ? scale_rows(twin, scale_) : nullptr;
  }
  double cost() const override { return Access::cost(*a_); }

  Shared<T> a_;
  Vector<Real<T>> scale_;
  ScratchPool scratch_;
};

template <class T>
class SelectedRows final : public Operator<T>, RowSource<T> {
 public:
  SelectedRows(Shared<T> a, Vector<Index> kept)
      : Operator<T>(kept.size(), a->cols()), a_(a), kept_(std::move(kept)) {
    require(0 <= kept_.minCoeff() && kept_.maxCoeff() < a->rows(), "a kept row is out of range");
  }

 private:
  void multiply(bool adjoint, const T* x, T* y) const override {
    const auto lease = scratch_.lend<T>(a_->rows());
    T* all = lease.data();
    if (adjoint) {
      lease.vector().setZero();
      for (const Index i : kept_) all[i] = *x++;
      Access::multiply<T>(*a_, true, all, y);
    } else {
      Access::multiply(*a_, false, x, all);
      for (const Index i : kept_) *y++ = all[i];
    }
  }

  Row<T> row(Index i, RowBuffer<T>& buffer) const override {
    return Access::row_source(*a_)->row(kept_[i], buffer);
  }
  void expect_sweeps() const override { Access::row_source(*a_)->expect_sweeps(); }
  const RowSource<T>* row_source() const override {
    return Access::row_source(*a_) ? this : nullptr;
  }
  Stationary<T> stationary() const override {
    return reweighted(
        *a_, std::sqrt(static_cast<double>(this->rows()) / static_cast<double>(a_->rows())));
  }
  double cost() const override { return Access::cost(*a_); }

  Shared<T> a_;
  Vector<Index> kept_;
  ScratchPool scratch_;
};

template <class T>
class Stack final : public Operator<T>, public HasDifferences, RowSource<T> {
 public:
  Stack(Shared<T> a, Shared<T> b, double factor)
      : Operator<T>(a->rows() + b->rows(), a->cols()), a_(a), b_(b), factor_(narrow<T>(factor)) {
    require(a->cols() == b->cols(), "cannot stack operators with ", a->cols(), " and ", b->cols(),
            " columns");
    const auto above = differences_of(*a), below = differences_of(*b);
    if (above.empty() || below.empty()) return;
    differences.assign(above.begin(), above.end());
    for (const AxisDifference& block : below) differences.emplace_back(block).weight *= factor;
  }

 private:
  void multiply(bool adjoint, const T* x, T* y) const override {
    Access::multiply(*a_, adjoint, x, y);
    if (!adjoint) {
      Access::multiply(*b_, false, x, y + a_->rows());
      rescale(factor_, y + a_->rows(), b_->rows());
      return;
    }
    const auto part = scratch_.lend<T>(this->cols());
    Access::multiply(*b_, true, x + a_->rows(), part.data());
    add_lower_part(part.data(), y);
  }

  void fused_step(const FusedStep<T>& step) const override {
    const Index m = a_->rows();
    const auto part = scratch_.lend<T>(this->cols());
    Access::fused_step(*a_, step);
    Access::fused_step<T>(*b_, {step.a * factor_, step.v, step.c, step.u + m, part.data(),
                                step.spare, step.row_scale ? step.row_scale + m : nullptr});
    add_lower_part(part.data(), step.w);
  }

  void add_lower_part(const T* part, T* sum) const {
    parallel_pieces(this->cols(), [&](Index first, Index count) {
      add_scaled<T>(factor_, part + first, sum + first, count);
    });
  }

  Row<T> row(Index i, RowBuffer<T>& buffer) const override {
    if (i < a_->rows()) return Access::row_source(*a_)->row(i, buffer);
    return scaled_row(*b_, i - a_->rows(), factor_, buffer);
  }

  const RowSource<T>* row_source() const override {
    return Access::row_source(*a_) && Access::row_source(*b_) ? this : nullptr;
  }
  double cost() const override { return Access::cost(*a_) + Access::cost(*b_); }

  Shared<T> a_, b_;
  Real<T> factor_;
  ScratchPool scratch_;
};

}  // namespace

ScaledMatrix scaled_entries(const Operator<double>& a) {
  const auto* weighted = Access::find<ScaledRows<double>>(&a);
  return {stored_entries(weighted ? weighted->inner() : a),
          weighted ? &weighted->scale() : nullptr};
}

template <class T>
Shared<T> stack(Shared<T> a, Shared<T> b, double factor) {
  return std::make_shared<Stack<T>>(std::move(a), std::move(b), factor);
}

template <class T>
Shared<T> select_rows(Shared<T> a, Vector<Index> kept) {
  return std::make_shared<SelectedRows<T>>(std::move(a), std::move(kept));
}

template <class T>
Shared<T> own_dense(Matrix<T> a, bool transposed) {
  struct Owner {
    Matrix<T> entries;
    bool is_transposed;
    Dense<T> dense{is_transposed ? MatrixView<T>(entries).transposed() : MatrixView<T>(entries)};
  };
  const std::shared_ptr<const Owner> owner(new Owner{std::move(a), transposed});
  return {owner, &owner->dense};
}

template <class T>
Shared<T> compose(Shared<T> a, Shared<T> b) {
  return std::make_shared<Product<T>>(std::move(a), std::move(b));
}

template <class T>
Shared<T> transpose(Shared<T> a, bool conjugate) {
  return std::make_shared<Transpose<T>>(std::move(a), conjugate);
}

template <class T>
Shared<T> scale_rows(Shared<T> a, Vector<Real<T>> scale) {
  return std::make_shared<ScaledRows<T>>(std::move(a), std::move(scale));
}

#define INSTANTIATE(T)                                      \
  template Shared<T> compose(Shared<T>, Shared<T>);         \
  template Shared<T> stack(Shared<T>, Shared<T>, double);   \
  template Shared<T> select_rows(Shared<T>, Vector<Index>); \
  template Shared<T> own_dense(Matrix<T>, bool);            \
  template Shared<T> transpose(Shared<T>, bool);            \
  template Shared<T> scale_rows(Shared<T>, Vector<Real<T>>);
WELLPOSED_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
