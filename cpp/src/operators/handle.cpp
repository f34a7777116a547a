#include "wellposed/operators/handle.hpp"

#include "operators/protocol.hpp"

namespace wellposed::detail {

template <class T>
Handle<T>::Handle(Shared<T> body)
    : Operator<T>(body->rows(), body->cols()), body_(std::move(body)) {}

template <class T>
void Handle<T>::multiply(bool adjoint, const T* x, T* y) const {
  Access::multiply(*body_, adjoint, x, y);
}

template <class T>
void Handle<T>::multiply_many(bool adjoint, const MatrixView<T>& x, MatrixOut<T> y) const {
  checked_multiply(*body_, adjoint, x, y);
}

template <class T>
void Handle<T>::fused_step(const FusedStep<T>& step) const {
  Access::fused_step(*body_, step);
}

template <class T>
const RowSource<T>* Handle<T>::row_source() const {
  return Access::row_source(*body_);
}

template <class T>
bool Handle<T>::shares_passes() const {
  return Access::shares_passes(*body_);
}

template <class T>
Stationary<T> Handle<T>::stationary() const {
  return Access::stationary(*body_);
}

template <class T>
Shared<T> Handle<T>::in_single_precision() const {
  return Access::in_single_precision(*body_);
}

template <class T>
double Handle<T>::cost() const {
  return Access::cost(*body_);
}

#define INSTANTIATE(T) template class Handle<T>;
WELLPOSED_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
