#include "iterative/smoothed_cgls.hpp"

#include "iterative/cgls.hpp"
#include "operators/composite.hpp"
#include "spectral/standard_form.hpp"

namespace wellposed::detail {
namespace {

/// L_A⁺ and Ā = A L_A⁺.
template <class T>
struct StandardForm {
  StandardForm(const Operator<T>& a, const InversePenalty<T>& l)
      : null(a, l),
        projector(a.cols(), a.cols(), projection(false), projection(true)),
        inverse(compose(borrow(projector), l.inverse)),
        bar(compose(borrow(a), inverse)) {}

  auto projection(bool adjoint) const -> typename FunctionOperator<T>::Product {
    return [this, adjoint](VectorIn<T> x, VectorOut<T> y) {
      y = x;
      null.project(adjoint, y);
    };
  }

  NullPart<T> null;
  FunctionOperator<T> projector;
  Shared<T> inverse, bar;
};

template <class T>
class SmoothedCgls final : public Iteration<T> {
 public:
  SmoothedCgls(const Start<T>& start, const StandardForm<T>& form, bool reorthogonalize)
      : form_(form), offset_(start.initial_x()), data_(start.initial_residual()) {
    const Vector<T> fitted = form.null.U.adjoint() * data_;
    offset_ += form.null.X * fitted;
    data_ -= form.null.U * fitted;
    inner_.emplace(Start<T>{*form.bar, data_, {}}, reorthogonalize);
  }

  bool step() override { return inner_->step(); }
  Step norms() override { return inner_->norms(); }
  const GolubKahan<T>* krylov() const override { return inner_->krylov(); }
  Index nullity() const override { return form_.null.U.cols(); }

  const Vector<T>& x() override {
    x_ = offset_ + product(*form_.inverse, false, inner_->x());
    return x_;
  }

 private:
  const StandardForm<T>& form_;
  Vector<T> offset_, data_, x_;
  std::optional<Cgls<T>> inner_;
};

}  // namespace

template <class T>
Solution<T> smoothed_cgls(const Operator<T>& a, MatrixIn<T> b, const Parameter& k,
                          IterativeOptionsIn<T> options, const Operator<T>& l,
                          const CglsOptions& method) {
  require(l.cols() == a.cols(), "L must have ", a.cols(), " columns, like A; got ", l.cols());
  const auto banded = invert_banded(l, 1e13);
  const StandardForm<T> form(a, banded ? *banded : invert_dense(l));
  return iterate<T>(a, b, k, options, [&](const Start<T>& start) {
    return std::make_unique<SmoothedCgls<T>>(start, form, method.reorthogonalize);
  });
}

#define INSTANTIATE(T)                                                                  \
  template Solution<T> smoothed_cgls(const Operator<T>&, MatrixIn<T>, const Parameter&, \
                                     IterativeOptionsIn<T>, const Operator<T>&,         \
                                     const CglsOptions&);
WELLPOSED_FOR_DOUBLE_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
