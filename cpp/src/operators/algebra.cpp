// Multiples, sums and diagonal matrices.
#include "core/instruction_set.hpp"
#include "core/reductions.hpp"
#include "core/scratch.hpp"
#include "core/threads.hpp"
#include "operators/automatic_penalty.hpp"
#include "operators/composite.hpp"
#include "operators/kronecker.hpp"
#include "operators/rows.hpp"
#include "operators/structure.hpp"

namespace wellposed::detail {
namespace {

/// Row i of A, with each entry times factor(its column).
template <class T, class Factor>
Row<T> row_times(const Operator<T>& a, Index i, RowBuffer<T>& buffer, const Factor& factor) {
  Row<T> row = Access::row_source(a)->row(i, buffer);
  if (row.values != buffer.values.data()) buffer.values.assign(row.values, row.values + row.size);
  row.values = buffer.values.data();
  row.with_columns([&](auto at) {
    for (Index p = 0; p < row.size; ++p) buffer.values[p] *= factor(at[p]);
  });
  return row;
}

/// yᵢ = factorsᵢ·xᵢ, or with their conjugates. y may be x.
template <class T>
void multiply_entries(const Vector<T>& factors, bool conjugate, const T* x, T* y) {
  parallel_pieces(factors.size(), [&, own = factors.data()](Index first, Index count) {
    vectorized([=] {
      for (Index i = first; i < first + count; ++i)
        y[i] = times(conjugate ? conj(own[i]) : own[i], x[i]);
    });
  });
}

template <class T>
class Multiple : public Operator<T>, public HasDifferences, public HasPenalty<T>, RowSource<T> {
 public:
  Multiple(Shared<T> a, T factor) : Operator<T>(a->rows(), a->cols()), a_(a), factor_(factor) {
    for (const AxisDifference& block : differences_of(*a))
      differences.emplace_back(block).weight *= std::abs(factor);
  }

  std::optional<NamedPenalty<T>> penalty(std::span<const double> weights) const override {
    return own_penalty(*a_, weights);
  }

 private:
  void multiply(bool adjoint, const T* x, T* y) const override {
    Access::multiply(*a_, adjoint, x, y);
    scale(adjoint, y);
  }

  void multiply_many(bool adjoint, const MatrixView<T>& x, MatrixOut<T> y) const override {
    checked_multiply(*a_, adjoint, x, y);
    for (Index j = 0; j < y.cols(); ++j) scale(adjoint, &y(0, j));
  }

  void scale(bool adjoint, T* y) const {
    vectorized([=, factor = adjoint ? conj(factor_) : factor_,
                size = adjoint ? this->cols() : this->rows()] {
      for (Index i = 0; i < size; ++i) y[i] = times(factor, y[i]);
    });
  }

  void fused_step(const FusedStep<T>& step) const override {
    if constexpr (is_complex<T>) {
      Operator<T>::fused_step(step);
    } else {
      FusedStep<T> inner = step;
      inner.a *= factor_;
      Access::fused_step(*a_, inner);
      scale(true, step.w);
    }
  }

  Row<T> row(Index i, RowBuffer<T>& buffer) const override {
    return row_times(*a_, i, buffer, [&](Index) { return factor_; });
  }
  void expect_sweeps() const override { Access::row_source(*a_)->expect_sweeps(); }
  const RowSource<T>* row_source() const override {
    return Access::row_source(*a_) ? this : nullptr;
  }

  Stationary<T> stationary() const override {
    if (factor_ == T(0)) return {};
    Stationary<T> own = Access::stationary(*a_);
    own.weight *= std::abs(factor_);
    return own;
  }
  Shared<T> in_single_precision() const override {
    const Shared<T> twin = Access::in_single_precision(*a_);
    return twin ? multiple(twin, factor_) : nullptr;
  }
  bool shares_passes() const override { return Access::shares_passes(*a_); }
  double cost() const override { return Access::cost(*a_); }

  Shared<T> a_;
  T factor_;
};

template <class T>
struct MultipleOfStencil final : Multiple<T>, HasStencil<Wide<T>> {
  MultipleOfStencil(Shared<T> a, T factor)
      : Multiple<T>(a, factor), HasStencil<Wide<T>>{*stencil_of(*a)} {
    this->stencil.psf *= factor;
  }
};

template <class T>
class Sum final : public Operator<T>, RowSource<T> {
 public:
  Sum(Shared<T> a, Shared<T> b) : Operator<T>(a->rows(), a->cols()), a_(a), b_(b) {
    require(a->rows() == b->rows() && a->cols() == b->cols(), "cannot add operators of shapes (",
            a->rows(), ", ", a->cols(), ") and (", b->rows(), ", ", b->cols(), ")");
  }

 private:
  void multiply(bool adjoint, const T* x, T* y) const override {
    const Index size = adjoint ? this->cols() : this->rows();
    const auto part = scratch_.lend<T>(size);
    Access::multiply(*a_, adjoint, x, y);
    Access::multiply(*b_, adjoint, x, part.data());
    add_scaled<T>(1, part.data(), y, size);
  }

  Row<T> row(Index i, RowBuffer<T>& buffer) const override {
    RowBuffer<T> own;
    buffer.clear();
    for (const auto* term : {a_.get(), b_.get()})
      Access::row_source(*term)->row(i, own).for_each(
          [&](Index j, T value) { buffer.accumulate(j, value); });
    return buffer.row();
  }

  const RowSource<T>* row_source() const override {
    return Access::row_source(*a_) && Access::row_source(*b_) ? this : nullptr;
  }
  double cost() const override { return Access::cost(*a_) + Access::cost(*b_); }

  Shared<T> a_, b_;
  ScratchPool scratch_;
};

template <class T>
class Diagonal final : public Operator<T>, RowSource<T> {
 public:
  explicit Diagonal(Vector<T> own) : Operator<T>(own.size(), own.size()), entries_(std::move(own)) {
    require_finite<T>(entries_, "the diagonal");
  }

 private:
  void multiply(bool adjoint, const T* x, T* y) const override {
    multiply_entries(entries_, adjoint, x, y);
  }

  Row<T> row(Index i, RowBuffer<T>& buffer) const override {
    buffer.clear();
    buffer.accumulate(i, entries_[i]);
    return buffer.row();
  }

  const RowSource<T>* row_source() const override { return this; }
  double cost() const override { return static_cast<double>(this->rows()); }

  Vector<T> entries_;
};

template <class T>
class ScaledColumns final : public Operator<T>, RowSource<T> {
 public:
  ScaledColumns(Shared<T> a, Vector<T> scale)
      : Operator<T>(a->rows(), a->cols()), a_(a), scale_(std::move(scale)) {}

 private:
  void multiply(bool adjoint, const T* x, T* y) const override {
    if (adjoint) {
      Access::multiply(*a_, true, x, y);
      return multiply_entries(scale_, true, y, y);
    }
    const auto scaled = scratch_.lend<T>(this->cols());
    multiply_entries(scale_, false, x, scaled.data());
    Access::multiply<T>(*a_, false, scaled.data(), y);
  }

  Row<T> row(Index i, RowBuffer<T>& buffer) const override {
    return row_times(*a_, i, buffer, [&](Index j) { return scale_[j]; });
  }
  const RowSource<T>* row_source() const override {
    return Access::row_source(*a_) ? this : nullptr;
  }
  double cost() const override { return Access::cost(*a_) + static_cast<double>(this->cols()); }

  Shared<T> a_;
  Vector<T> scale_;
  ScratchPool scratch_;
};

}  // namespace

template <class T>
Shared<T> multiple(Shared<T> a, T factor) {
  require(all_finite(&factor, 1), "the factor of an operator must be finite");
  if (stencil_of(*a)) return std::make_shared<MultipleOfStencil<T>>(a, factor);
  if (const auto both = kronecker_factors(*a))  // these pointers keep the whole alive
    return kronecker_product(multiple(Shared<T>(a, &both->first), factor),
                             Shared<T>(a, &both->second));
  return std::make_shared<Multiple<T>>(a, factor);
}

template <class T>
Shared<T> sum(Shared<T> a, Shared<T> b) {
  return std::make_shared<Sum<T>>(std::move(a), std::move(b));
}

template <class T>
Shared<T> diagonal_matrix(Vector<T> entries) {
  return std::make_shared<Diagonal<T>>(std::move(entries));
}

template <class T>
Shared<T> scale_columns(Shared<T> a, Vector<T> scale) {
  return std::make_shared<ScaledColumns<T>>(std::move(a), std::move(scale));
}

#define INSTANTIATE(T)                           \
  template Shared<T> multiple(Shared<T>, T);     \
  template Shared<T> sum(Shared<T>, Shared<T>);  \
  template Shared<T> diagonal_matrix(Vector<T>); \
  template Shared<T> scale_columns(Shared<T>, Vector<T>);
WELLPOSED_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
