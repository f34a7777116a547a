#include "wellposed/operators/real_parts.hpp"

#include "core/scratch.hpp"
#include "operators/composite.hpp"
#include "operators/protocol.hpp"

namespace wellposed {
namespace detail {
namespace {

class RealPartsBody final : public Operator<double> {
 public:
  explicit RealPartsBody(Shared<Complex> a) : Operator(2 * a->rows(), a->cols()), a_(a) {}

 private:
  void multiply(bool adjoint, const double* x, double* y) const override {
    const Index m = a_->rows(), n = a_->cols();
    const auto space = scratch_.lend<Complex>(m + n);
    Complex* data = space.data();
    Complex* unknowns = data + m;
    if (adjoint) {
      for (Index i = 0; i < m; ++i) data[i] = {x[i], x[m + i]};
      Access::multiply(*a_, true, data, unknowns);
      for (Index j = 0; j < n; ++j) y[j] = unknowns[j].real();
      return;
    }
    std::copy_n(x, n, unknowns);
    Access::multiply(*a_, false, unknowns, data);
    for (Index i = 0; i < m; ++i) {
      y[i] = data[i].real();
      y[m + i] = data[i].imag();
    }
  }

  double cost() const override { return Access::cost(*a_); }

  Shared<Complex> a_;
  ScratchPool scratch_;
};

}  // namespace

bool stacks_real_parts(const Operator<double>& a) {
  return dynamic_cast<const RealPartsBody*>(&Access::body(a)) != nullptr;
}

}  // namespace detail

RealParts::RealParts(detail::Shared<Complex> a)
    : Handle(std::make_shared<detail::RealPartsBody>(std::move(a))) {}

Matrix<double> RealParts::data(MatrixIn<Complex> b) {
  Matrix<double> parts(2 * b.rows(), b.cols());
  parts.topRows(b.rows()) = b.real();
  parts.bottomRows(b.rows()) = b.imag();
  return parts;
}

}  // namespace wellposed
