#include "operators/widened.hpp"

#include "core/reductions.hpp"
#include "core/scratch.hpp"

namespace wellposed::detail {
namespace {

class Widened final : public Operator<double> {
 public:
  explicit Widened(Shared<float> a) : Operator(a->rows(), a->cols()), a_(std::move(a)) {}

 private:
  void multiply(bool adjoint, const double* x, double* y) const override {
    const Index in = adjoint ? rows() : cols();
    const Index out = adjoint ? cols() : rows();
    const double unit = power_of_two_near(norm(x, in));  // x may be beyond the range of a float
    const auto work = scratch_.lend<float>(in + out);
    work.vector().head(in) = (as_vector(x, in) * (1 / unit)).cast<float>();
    Access::multiply<float>(*a_, adjoint, work.data(), work.data() + in);
    as_vector(y, out) = work.vector().tail(out).cast<double>() * unit;
  }

  Stationary<double> stationary() const override {
    const Stationary<float> inner = Access::stationary(*a_);
    const bool is_whole = inner.part == &Access::body(*a_);
    return is_whole ? Stationary<double>{this, inner.grid, inner.weight, inner.floor}
                    : Stationary<double>{};
  }
  double cost() const override { return Access::cost(*a_); }

  Shared<float> a_;
  ScratchPool scratch_;
};

}  // namespace

Shared<double> widen(Shared<float> a) { return std::make_shared<Widened>(std::move(a)); }

}  // namespace wellposed::detail
