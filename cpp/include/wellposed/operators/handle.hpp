// The base of the public operator classes.
#pragma once

#include "wellposed/operators/operator.hpp"

namespace wellposed::detail {

template <class T>
using Shared = std::shared_ptr<const Operator<T>>;

/// A pointer to `a` that does not own it.
template <class T>
Shared<T> borrow(const Operator<T>& a) {
  return {Shared<T>(), &a};
}

struct Weighting;

/// Forwards to an implementation that stays inside the library. Copies share it.
template <class T>
class Handle : public Operator<T> {
 protected:
  explicit Handle(Shared<T> body, std::shared_ptr<const Weighting> weighting = {});

 private:
  friend struct Access;

  void multiply(bool adjoint, const T* x, T* y) const override;
  void multiply_many(bool adjoint, const MatrixView<T>& x, MatrixOut<T> y) const override;
  void fused_step(const FusedStep<T>& step) const override;
  const RowSource<T>* row_source() const override;
  bool shares_passes() const override;
  Stationary<T> stationary() const override;
  Shared<T> in_single_precision() const override;
  double cost() const override;

  Shared<T> body_;
  std::shared_ptr<const Weighting> weighting_;
};

}  // namespace wellposed::detail
