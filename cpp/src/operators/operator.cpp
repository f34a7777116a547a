#include <algorithm>
#include <vector>

#include "core/copy.hpp"
#include "core/errors.hpp"
#include "core/instruction_set.hpp"
#include "core/reductions.hpp"
#include "core/threads.hpp"
#include "operators/protocol.hpp"
#include "operators/rows.hpp"

namespace wellposed {

using namespace detail;

namespace {

/// Replaces (Av)ᵢ by (Du)ᵢ in `products`, and updates uᵢ, for some rows i.
template <class T>
void update_rows(const FusedStep<T>& step, T* products, Index first, Index count) {
  vectorized([&] {
    const FusedStep<T> local = step;  // a copy cannot alias the vectors, so the loop vectorizes
    for (Index i = first; i < first + count; ++i) products[i] = local.update(i, products[i]);
  });
}

}  // namespace

int detail::threads_across(Index columns, double cost) {
  if (cost == foreign_cost || columns == 1) return 1;
  const int threads = threads_for(cost * static_cast<double>(columns));
  return columns < threads ? 1 : threads;  // with few columns, thread each product instead
}

template <class T>
void detail::to_dense(const Operator<T>& a, MatrixOut<T> entries) {
  if (const RowSource<T>* rows = Access::row_source(a)) {
    RowBuffer<T> buffer;
    entries.setZero();
    for (Index i = 0; i < a.rows(); ++i) {
      rows->row(i, buffer).for_each([&](Index j, T value) { entries(i, j) = value; });
    }
    return;
  }
  constexpr Index block = 64;
  Matrix<T> units;
  for (Index j = 0; j < a.cols(); j += block) {
    const Index width = std::min(block, a.cols() - j);
    units.setZero(a.cols(), width);
    units.middleRows(j, width).setIdentity();
    a.apply(units, entries.middleCols(j, width));
  }
}

template <class T>
Matrix<T> detail::entries_of(const Operator<T>& a) {
  require_memory(static_cast<double>(a.rows()) * static_cast<double>(a.cols()) * sizeof(T),
                 "forming the operator as a dense matrix",
                 "use an iterative method such as hybrid");
  if (const MatrixView<T> stored = stored_entries(a); stored.size() > 0) return copy_of(stored);
  Matrix<T> entries(a.rows(), a.cols());
  to_dense<T>(a, entries);
  return entries;
}

template <class T>
Matrix<T> detail::product(const Operator<T>& a, bool adjoint, MatrixIn<T> x) {
  Matrix<T> y(adjoint ? a.cols() : a.rows(), x.cols());
  if (x.cols() > 0) checked_multiply(a, adjoint, x, y);
  return y;
}

template <class T>
void detail::fused_steps(const Operator<T>& a, std::span<const FusedStep<T>> steps) {
  const Index count = std::ssize(steps);
  Matrix<T> v(a.cols(), count), u(a.rows(), count);
  const auto for_steps = [&](const auto& f) {
    parallel_tasks(threads_to_copy(v.size() + u.size()), count,
                   [&](Index j, int) { f(j, steps[j]); });
  };
  for_steps([&](Index j, FusedStep<T> step) { v.col(j) = as_vector(step.v, a.cols()); });
  a.apply(v, u);
  for_steps([&](Index j, FusedStep<T> step) { update_rows(step, u.col(j).data(), 0, u.rows()); });
  a.apply_adjoint(u, v);
  for_steps([&](Index j, FusedStep<T> step) { as_vector(step.w, a.cols()) = v.col(j); });
}

template <class T>
Operator<T>::Operator(Index rows, Index cols) : rows_(rows), cols_(cols) {
  require(rows > 0 && cols > 0, "an operator needs at least one row and one column, got shape (",
          rows, ", ", cols, ")");
}

template <class T>
void Operator<T>::apply(MatrixIn<T> x, MatrixOut<T> y) const {
  checked_product(false, x, y);
}

template <class T>
void Operator<T>::apply_adjoint(MatrixIn<T> x, MatrixOut<T> y) const {
  checked_product(true, x, y);
}

template <class T>
void Operator<T>::checked_product(bool adjoint, const MatrixView<T>& x, MatrixOut<T> y) const {
  const Index in = adjoint ? rows_ : cols_;
  const Index out = adjoint ? cols_ : rows_;
  require(x.rows() == in, "x must have ", in, " rows, got ", x.rows());
  require(y.rows() == out && y.cols() == x.cols(), "y must have shape (", out, ", ", x.cols(),
          "), got (", y.rows(), ", ", y.cols(), ")");
  if (x.cols() == 1 && x.rowStride() == 1) return multiply(adjoint, x.data(), y.data());
  multiply_many(adjoint, x, y);
}

template <class T>
void Operator<T>::multiply_many(bool adjoint, const MatrixView<T>& x, MatrixOut<T> y) const {
  // Columns that interleave in memory are copied out a cache line's worth at a time.
  const bool contiguous = x.rowStride() == 1;
  const int threads = threads_across(x.cols(), cost());
  const Index block = contiguous ? 1 : std::clamp<Index>(x.cols() / threads, 1, 8);
  std::vector<Matrix<T>> copies(static_cast<std::size_t>(contiguous ? 0 : threads));
  parallel_tasks(threads, ceil_div(x.cols(), block), [&](Index task, int worker) {
    const Index first = task * block;
    const Index width = std::min(block, x.cols() - first);
    if (contiguous) return multiply(adjoint, x.col(first).data(), y.col(first).data());
    Matrix<T>& copy = copies[static_cast<std::size_t>(worker)];
    copy_columns(x, first, width, copy);
    for (Index j = 0; j < width; ++j) {
      multiply(adjoint, copy.col(j).data(), y.col(first + j).data());
    }
  });
}

template <class T>
void Operator<T>::fused_step(const FusedStep<T>& step) const {
  multiply(false, step.v, step.spare);
  parallel_pieces(rows_,
                  [&](Index first, Index count) { update_rows(step, step.spare, first, count); });
  multiply(true, step.spare, step.w);
}

template <class T>
Stationary<T> Operator<T>::stationary() const {
  return {};
}

template <class T>
FunctionOperator<T>::FunctionOperator(Index rows, Index cols, Product apply, Product apply_adjoint)
    : Operator<T>(rows, cols), apply_(std::move(apply)), apply_adjoint_(std::move(apply_adjoint)) {
  require(apply_ && apply_adjoint_, "an operator needs both its product and its adjoint's");
}

template <class T>
void FunctionOperator<T>::multiply(bool adjoint, const T* x, T* y) const {
  const Index m = this->rows(), n = this->cols();
  auto result = as_vector(y, adjoint ? n : m);
  const Product& function = adjoint ? apply_adjoint_ : apply_;
  function(as_vector(x, adjoint ? m : n), result);
  require(all_finite(y, result.size()), "the operator's ", adjoint ? "adjoint " : "",
          "product returned NaN or Inf");
}

template <class T>
double FunctionOperator<T>::cost() const {
  return foreign_cost;
}

#define INSTANTIATE(T)                                                                  \
  template class Operator<T>;                                                           \
  template Matrix<T> detail::entries_of(const Operator<T>&);                            \
  template Matrix<T> detail::product(const Operator<T>&, bool, MatrixIn<T>);            \
  template class FunctionOperator<T>;                                                   \
  template void detail::fused_steps(const Operator<T>&, std::span<const FusedStep<T>>); \
  template void detail::to_dense(const Operator<T>&, MatrixOut<T>);
WELLPOSED_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace wellposed
