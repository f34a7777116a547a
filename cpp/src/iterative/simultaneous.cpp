#include "iterative/simultaneous.hpp"

namespace wellposed::detail {
namespace {

template <class T>
class SimultaneousIteration final : public Iteration<T> {
 public:
  SimultaneousIteration(const Start<T>& start, const Simultaneous<T>& method)
      : start_(start),
        method_(method),
        x_(start.initial_x()),
        gradient_(x_.size()),
        spare_(start.a.rows()) {
    method.bounds.clip(x_);
    residual_ = start.b.col(0);
    data_norm_ = norm(residual_);
    unit_ = data_norm_ > 0 ? data_norm_ : norm(product(start.a, false, x_));
    if (unit_ == 0) unit_ = 1;
    measure();
  }

  bool step() override {
    if (residual_norm_ <= 16 * epsilon<T> * data_norm_) return false;
    method_.shape(gradient_, x_);
    gradient_ = x_ + narrow<T>(unit_) * gradient_;
    method_.bounds.clip(gradient_);
    if (gradient_ == x_) return false;
    x_.swap(gradient_);
    measure();
    return true;
  }

  const Vector<T>& x() override { return x_; }
  Step norms() override { return {residual_norm_, start_.distance(x_)}; }

 private:
  /// One pass over A gives both the residual of x and the gradient for the next step.
  void measure() {
    const Vector<Real<T>>& d = method_.row_scale;
    const Real<T> scale = narrow<T>(1 / unit_);
    residual_ = start_.b.col(0);
    if (d.size() > 0) residual_.array() *= d.array();
    Access::fused_step<T>(start_.a, {-scale, x_.data(), scale, residual_.data(), gradient_.data(),
                                     spare_.data(), d.size() > 0 ? d.data() : nullptr});
    for (Index i = 0; i < d.size(); ++i) {  // only a row of zeros has no weight
      residual_[i] = d[i] > 0 ? residual_[i] / d[i] : scale * start_.b(i, 0);
    }
    residual_norm_ = norm(residual_) * unit_;
  }

  Start<T> start_;
  const Simultaneous<T>& method_;
  Vector<T> x_, gradient_, spare_, residual_;
  double residual_norm_, data_norm_, unit_;
};

}  // namespace

template <class T>
Solution<T> iterate_simultaneous(const Operator<T>& a, const MatrixView<T>& b, const Parameter& k,
                                 const IterativeOptions<T>& options,
                                 const Simultaneous<T>& method) {
  return iterate<T>(a, b, k, options, [&](const Start<T>& start) {
    return std::make_unique<SimultaneousIteration<T>>(start, method);
  });
}

#define INSTANTIATE(T)                                                                    \
  template Solution<T> iterate_simultaneous(const Operator<T>&, const MatrixView<T>&,     \
                                            const Parameter&, const IterativeOptions<T>&, \
                                            const Simultaneous<T>&);
WELLPOSED_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
