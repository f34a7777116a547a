#include "operators/widened.hpp"

#include "core/instruction_set.hpp"
#include "core/reductions.hpp"
#include "core/scratch.hpp"
#include "core/threads.hpp"

namespace wellposed::detail {
namespace {

/// y = factor·x
template <class From, class To>
void convert(double factor, const From* x, To* y, Index size) {
  parallel_pieces(size, [=](Index first, Index count) {
    vectorized([=] {
      for (Index i = first; i < first + count; ++i) y[i] = static_cast<To>(factor * x[i]);
    });
  });
}

class Widened final : public Operator<double> {
 public:
  Widened(Shared<float> a, double factor)
      : Operator(a->rows(), a->cols()), a_(std::move(a)), factor_(factor) {}

 private:
  void multiply(bool adjoint, const double* x, double* y) const override {
    const Index in = adjoint ? rows() : cols();
    const Index out = adjoint ? cols() : rows();
    const double unit = power_of_two_near(norm(x, in));  // x may be beyond the range of a float
    const auto work = scratch_.lend<float>(in + out);
    convert(1 / unit, x, work.data(), in);
    Access::multiply<float>(*a_, adjoint, work.data(), work.data() + in);
    convert(factor_ * unit, work.data() + in, y, out);
  }

  /// A stored matrix serves both products in one pass.
  void fused_step(const FusedStep<double>& step) const override {
    if (step.c != 0 || !is_stored(*a_)) return Operator::fused_step(step);
    const Index m = rows(), n = cols();
    const auto work = scratch_.lend<float>(2 * n + 3 * m);
    float *v = work.data(), *w = v + n, *u = w + n, *scale = step.row_scale ? u + 2 * m : nullptr;
    const double unit = power_of_two_near(norm(step.v, n)),
                 scale_unit = scale ? power_of_two_near(norm(step.row_scale, m)) : 1;
    convert(1 / unit, step.v, v, n);
    if (scale) convert(1 / scale_unit, step.row_scale, scale, m);
    std::fill_n(u, m, 0.f);
    Access::fused_step<float>(*a_, {1, v, 0, u, w, u + m, scale});
    const double gain = step.a * factor_ * unit * scale_unit;
    convert(gain, u, step.u, m);
    convert(gain * factor_ * scale_unit, w, step.w, n);
  }

  Stationary<double> stationary() const override {
    const Stationary<float> inner = Access::stationary(*a_);
    const bool is_whole = inner.part == &Access::body(*a_);
    return is_whole ? Stationary<double>{this, inner.grid, inner.weight, inner.floor}
                    : Stationary<double>{};
  }
  double cost() const override { return Access::cost(*a_); }

  Shared<float> a_;
  double factor_;
  ScratchPool scratch_;
};

}  // namespace

Shared<double> widen(Shared<float> a, double factor) {
  return std::make_shared<Widened>(std::move(a), factor);
}

}  // namespace wellposed::detail
