#include "iterative/standard_problem.hpp"

#include "operators/composite.hpp"

namespace wellposed::detail {

template <class T>
class StandardProblem<T>::Mapped final : public Iteration<T> {
 public:
  Mapped(const StandardProblem& form, const Start<T>& start, IterationFactory<T> inner)
      : form_(form), offset_(start.initial_x()), data_(start.initial_residual()) {
    const Vector<T> fitted = form.null_.U.adjoint() * data_;
    offset_ += form.null_.X * fitted;
    data_ -= form.null_.U * fitted;
    inner_ = inner({*form.bar_, data_, {}, start.column, start.steps, start.probes});
  }

  bool step() override { return inner_->step(); }
  Step norms() override { return inner_->norms(); }
  const GolubKahan<T>* krylov() const override { return inner_->krylov(); }
  Index nullity() const override { return form_.nullity(); }
  bool settles() const override { return inner_->settles(); }
  bool settles_by_default() const override { return inner_->settles_by_default(); }
  void conclude(Report& report) override { inner_->conclude(report); }

  const Vector<T>& x() override {
    x_ = offset_ + product(*form_.inverse_, false, inner_->x());
    return x_;
  }

 private:
  const StandardProblem& form_;
  Vector<T> offset_, data_, x_;
  std::unique_ptr<Iteration<T>> inner_;
};

template <class T>
StandardProblem<T>::StandardProblem(const Operator<T>& a, const InversePenalty<T>& l)
    : null_(a, l),
      projector_(a.cols(), a.cols(), projection(false), projection(true)),
      inverse_(compose(borrow(projector_), l.inverse)),
      bar_(with_weighting(compose(borrow(a), inverse_), Access::weighting(a))) {}

template <class T>
typename FunctionOperator<T>::Product StandardProblem<T>::projection(bool adjoint) const {
  return [this, adjoint](VectorIn<T> x, VectorOut<T> y) {
    y = x;
    null_.project(adjoint, y);
  };
}

template <class T>
std::unique_ptr<Iteration<T>> StandardProblem<T>::begin(const Start<T>& start,
                                                        IterationFactory<T> inner) const {
  return std::make_unique<Mapped>(*this, start, inner);
}

#define INSTANTIATE(T) template class StandardProblem<T>;
WELLPOSED_FOR_DOUBLE_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
