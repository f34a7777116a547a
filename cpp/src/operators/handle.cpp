#include "wellposed/operators/handle.hpp"

#include "operators/protocol.hpp"

namespace wellposed::detail {

template <class T>
Handle<T>::Handle(Shared<T> body, std::shared_ptr<const Weighting> weighting)
    : Operator<T>(body->rows(), body->cols()),
      body_(std::move(body)),
      weighting_(std::move(weighting)) {}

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
  const Shared<T> twin = Access::in_single_precision(*body_);
  return twin ? with_weighting(twin, weighting_) : nullptr;
}

template <class T>
double Handle<T>::cost() const {
  return Access::cost(*body_);
}

template <class T>
Shared<T> with_weighting(Shared<T> a, std::shared_ptr<const Weighting> weighting) {
  struct Labelled final : Handle<T> {
    Labelled(Shared<T> body, std::shared_ptr<const Weighting> label)
        : Handle<T>(std::move(body), std::move(label)) {}
  };
  return weighting ? std::make_shared<Labelled>(std::move(a), std::move(weighting)) : a;
}

#define INSTANTIATE(T)                                                            \
  template Shared<T> with_weighting(Shared<T>, std::shared_ptr<const Weighting>); \
  template class Handle<T>;
WELLPOSED_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
