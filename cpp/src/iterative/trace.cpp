#include "iterative/trace.hpp"

#include <cmath>

#include "iterative/probes.hpp"

namespace wellposed::detail {
namespace {

/// Relative to the data: small enough to be linear, and far above single precision's rounding.
constexpr double perturbation = 1e-3;

/// Runs the same method on b + εz. The change in Ax, over ε, is Hz for the matrix H whose traces
/// are wanted. This also holds for a method that clips x to bounds.
template <class T>
class ByPerturbation final : public Trace<T> {
 public:
  ByPerturbation(Iteration<T>& iteration, const Start<T>& start, IterationFactory<T> begin)
      : iteration_(iteration),
        a_(start.a),
        probe_(probe_vector<T>(a_.rows(), 0)),
        size_(perturbation * std::max(iteration.norms().residual_norm, norm(Vector<T>(start.b))) /
              norm(probe_)),
        data_(start.b.col(0) + narrow<T>(size_) * probe_),
        twin_(begin({a_, data_, start.x0, start.column})) {}

  typename Trace<T>::Sums after_step() override {
    twin_->step();
    const Vector<T> image =
        product(a_, false, Vector<T>((twin_->x() - iteration_.x()) * narrow<T>(1 / size_)));
    return {std::real(probe_.dot(image)), abs2(norm(image))};
  }

 private:
  Iteration<T>& iteration_;
  const Operator<T>& a_;
  Vector<T> probe_;
  double size_;
  Vector<T> data_;
  std::unique_ptr<Iteration<T>> twin_;
};

/// Rounding errors make a Krylov method too sensitive to perturb. But its filter is close to
/// 1 − exp(−σ²Σθⱼ⁻²), for its Ritz values θⱼ, and probes tell how the σ are distributed.
template <class T>
class ByRitzValues final : public Trace<T> {
 public:
  ByRitzValues(const GolubKahan<T>& process, const Start<T>& start)
      : process_(process), probes_(probes_for(process, start.probes)) {}

  typename Trace<T>::Sums after_step() override {
    const Bidiagonal& b = process_.bidiagonal();
    const Index k = b.steps();
    // Σθⱼ⁻² is the squared Frobenius norm of the inverse of B's triangular factor.
    const double unit = b.alphas[0];
    const double alpha = b.alphas[k - 1] / unit;
    const double beta = b.betas[k] / unit;
    const double rho_bar = cosine_ * alpha;
    const double rho = std::hypot(rho_bar, beta);
    column_ = (1 + abs2(sine_ * alpha) * column_) / abs2(rho);
    reach_ += column_;
    cosine_ = rho_bar / rho;
    sine_ = beta / rho;

    if (k > covered_) {
      // The probes run ahead in strides, since each look at them is an SVD.
      covered_ = k + 4 + k / 4;
      distributions_ = probes_->distributions(sums_.factors, covered_ + 4);
    }
    sums_ = {0, 0};
    for (const PowerDistribution& probe : distributions_) {
      const Eigen::ArrayXd f =
          1 - (-reach_ * (probe.nodes / unit).array().square()).max(-100.0).exp();
      const Eigen::ArrayXd counts =
          probe.amplitudes.array().square() / static_cast<double>(distributions_.size());
      sums_ = {sums_.factors + (f * counts).sum(), sums_.squares + (f * f * counts).sum()};
    }
    return sums_;
  }

 private:
  const GolubKahan<T>& process_;
  std::shared_ptr<Probes<T>> probes_;
  std::vector<PowerDistribution> distributions_;
  Index covered_ = 0;
  double cosine_ = 1, sine_ = 0, column_ = 0, reach_ = 0;
  typename Trace<T>::Sums sums_{0, 0};
};

}  // namespace

template <class T>
std::unique_ptr<Trace<T>> trace_of(Iteration<T>& iteration, const Start<T>& start,
                                   IterationFactory<T> begin) {
  if (const auto* process = iteration.krylov()) {
    return std::make_unique<ByRitzValues<T>>(*process, start);
  }
  return std::make_unique<ByPerturbation<T>>(iteration, start, begin);
}

#define INSTANTIATE(T) \
  template std::unique_ptr<Trace<T>> trace_of(Iteration<T>&, const Start<T>&, IterationFactory<T>);
WELLPOSED_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
