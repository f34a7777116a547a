// A linear map, known by its products. Every iterative method is written against this class.
#pragma once

#include <functional>
#include <memory>

#include "wellposed/core/types.hpp"

namespace wellposed {

namespace detail {
template <class T>
struct FusedStep;
template <class T>
class RowSource;
template <class T>
struct Stationary;
struct Access;
}  // namespace detail

/// T is float, double or Complex. Operators are immutable, and threads may share one.
template <class T>
class Operator {
 public:
  using Scalar = T;

  virtual ~Operator() = default;

  Index rows() const { return rows_; }
  Index cols() const { return cols_; }

  /// y = Ax, for one column or many. x and y must not overlap.
  void apply(MatrixIn<T> x, MatrixOut<T> y) const;

  /// y = Aᴴx, for one column or many. x and y must not overlap.
  void apply_adjoint(MatrixIn<T> x, MatrixOut<T> y) const;

 protected:
  // The rest is the protocol between the library's own operators and solvers, and may change.
  // To supply an operator, use FunctionOperator.
  Operator(Index rows, Index cols);

  virtual void multiply(bool adjoint, const T* x, T* y) const = 0;
  virtual void multiply_many(bool adjoint, const MatrixView<T>& x, MatrixOut<T> y) const;
  virtual void fused_step(const detail::FusedStep<T>& step) const;
  virtual const detail::RowSource<T>* row_source() const { return nullptr; }
  virtual bool shares_passes() const { return false; }
  virtual detail::Stationary<T> stationary() const;
  virtual std::shared_ptr<const Operator> in_single_precision() const { return nullptr; }
  virtual double cost() const = 0;

 private:
  friend struct detail::Access;
  void checked_product(bool adjoint, const MatrixView<T>& x, MatrixOut<T> y) const;

  Index rows_, cols_;
};

/// An operator from two functions, (x, y) ↦ y = Ax and (x, y) ↦ y = Aᴴx. They are called only on
/// the thread that called the solver.
template <class T>
class FunctionOperator final : public Operator<T> {
 public:
  using Product = std::function<void(VectorIn<T> x, VectorOut<T> y)>;

  FunctionOperator(Index rows, Index cols, Product apply, Product apply_adjoint);

 private:
  void multiply(bool adjoint, const T* x, T* y) const override;
  double cost() const override;

  Product apply_, apply_adjoint_;
};

}  // namespace wellposed
