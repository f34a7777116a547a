#include "operators/kronecker.hpp"

#include "core/scratch.hpp"
#include "operators/composite.hpp"

namespace wellposed::detail {
namespace {

template <class T>
class Kronecker final : public Operator<T> {
 public:
  Kronecker(Shared<T> a, Shared<T> b)
      : Operator<T>(a->rows() * b->rows(), a->cols() * b->cols()), a_(a), b_(b) {}

  KroneckerFactors<T> factors() const { return {*a_, *b_}; }

 private:
  /// Each factor acts on the rows of a column-major matrix and yields columns, so that after both
  /// the axes are in their first order again.
  void multiply(bool adjoint, const T* x, T* y) const override {
    const auto in = [&](const Shared<T>& f) { return adjoint ? f->rows() : f->cols(); };
    const auto out = [&](const Shared<T>& f) { return adjoint ? f->cols() : f->rows(); };
    const auto pass = [&](const Shared<T>& f, const T* from, Index count, T* to) {
      const MatrixView<T> lines(from, in(f), count, count, 1);
      Eigen::Map<Matrix<T>> result(to, out(f), count);
      checked_multiply(*f, adjoint, lines, result);
    };
    const auto between = scratch_.lend<T>(out(a_) * in(b_));
    pass(a_, x, in(b_), between.data());
    pass(b_, between.data(), out(a_), y);
  }

  double cost() const override {
    return Access::cost(*a_) * static_cast<double>(b_->cols()) +
           Access::cost(*b_) * static_cast<double>(a_->rows());
  }

  Shared<T> a_, b_;
  ScratchPool scratch_;
};

}  // namespace

template <class T>
Shared<T> kronecker_product(Shared<T> a, Shared<T> b) {
  return std::make_shared<Kronecker<T>>(std::move(a), std::move(b));
}

template <class T>
std::optional<KroneckerFactors<T>> kronecker_factors(const Operator<T>& a) {
  const auto* product = dynamic_cast<const Kronecker<T>*>(&Access::body(a));
  if (!product) return {};
  return product->factors();
}

#define INSTANTIATE(T)                                        \
  template Shared<T> kronecker_product(Shared<T>, Shared<T>); \
  template std::optional<KroneckerFactors<T>> kronecker_factors(const Operator<T>&);
WELLPOSED_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
