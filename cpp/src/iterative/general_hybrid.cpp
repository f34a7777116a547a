#include <algorithm>
#include <cmath>

#include "iterative/hybrid.hpp"
#include "iterative/subspace.hpp"
#include "operators/norm.hpp"
#include "spectral/choice.hpp"

namespace wellposed::detail {
namespace {

double norm_or_one(double norm) { return norm > 0 ? norm : 1; }

/// Each step adds one vector to a Subspace. First come the solutions at rungs of a ladder of λ, for
/// the data and for random probes, until the rungs enclose the λ that the rule reads off them. Then
/// come corrections at that λ, until x settles.
template <class T>
class GeneralHybrid final : public Iteration<T> {
  using Accuracy = typename Subspace<T>::Accuracy;

 public:
  GeneralHybrid(const Start<T>& start, const Operator<T>& l, const HybridPlan& plan)
      : start_(start),
        plan_(plan),
        pencil_{start.a, l, norm_or_one(estimate_norm(start.a, 3)),
                norm_or_one(estimate_norm(l, 3))},
        lam_unit_(pencil_.a_norm / pencil_.l_norm),
        lam_(plan.lam / lam_unit_),
        x_(start.initial_x()),
        chosen_{.noise_std = plan.noise_std} {
    const Index m = start.a.rows(), probes = is_choosing() ? probes_needed(0, 16 * m) : 0;
    const Vector<T> residual = start.initial_residual();
    data_norm_ = norm(residual);
    spaces_.emplace_back(pencil_, residual / norm_or_one(data_norm_));
    for (Index i = 0; i < probes; ++i)
      spaces_.emplace_back(pencil_, probe_vector<T>(m, i) / std::sqrt(m));
    const double vectors =
        plan.max_memory / sizeof(T) / static_cast<double>(start.a.cols() * (1 + probes));
    capacity_ = static_cast<Index>(std::clamp(vectors, 6.0, 24.0));
    if (is_choosing()) lam_ = 0;
    norms_ = {data_norm_, 0, lam_ * lam_unit_};
  }

  bool step() override {
    if (data_norm_ == 0 || change_ <= (start_.steps < 0 ? plan_.tolerance : 1e-13)) return false;
    if (is_stuck()) return false;
    if (const std::optional<double> rung = next_rung()) {
      for (Subspace<T>& space : spaces_) expand(space, *rung, Accuracy::value);
      choose_lam(*rung);
    } else {
      change_ = expand(spaces_[0], lam_, Accuracy::solution);
      shortfalls_ += std::isinf(change_);
      // λ is chosen once more after the first correction, and then stays so that x can settle.
      if (is_choosing() && ++corrections_ == 1) choose_lam(lam_), change_ = infinity;
    }
    const Vector<T> move = spaces_[0].solution(lam_) * (data_norm_ / pencil_.a_norm);
    x_ = start_.initial_x() + move;
    Vector<T> residual;
    start_.residual(x_, residual);
    norms_ = {norm(residual), norm(product(pencil_.l, false, move)), lam_ * lam_unit_};
    return true;
  }

  const Vector<T>& x() override { return x_; }
  Step norms() override { return norms_; }
  bool settles() const override { return true; }

  void conclude(Report& report) override {
    report.lam = is_choosing() ? norms_.lam : plan_.lam;
    if (is_stuck()) {
      report.stop = Stop::max_iter;
      report.doubt = Doubt::unfinished;
    }
    adopt_choice(chosen_, report);
  }

 private:
  static constexpr double spacing = 3;

  bool is_choosing() const { return std::isnan(plan_.lam); }

  /// An inner solve that falls short has taken so many products that it counts as 500 steps.
  bool is_stuck() const { return start_.steps < 0 && 500 * shortfalls_ > plan_.max_iter; }

  std::optional<double> next_rung() {
    if (!is_choosing()) return {};
    if (highest_ == 0) return lowest_ = highest_ = 0.3;
    if (lowest_ > std::max(lam_ / spacing, 1e-6)) return lowest_ /= spacing;
    if (highest_ < std::min(lam_ * spacing * spacing, 1e3)) return highest_ *= spacing;
    return {};
  }

  double expand(Subspace<T>& space, double lam, Accuracy accuracy) {
    if (space.size() >= capacity_) {
      space.shrink(std::array{lam_, lam_ / spacing, lam_ * spacing, lam_ * spacing * spacing});
    }
    return space.expand(lam, accuracy);
  }

  void choose_lam(double near) {
    std::vector<PowerDistribution> distributions;
    for (const Subspace<T>& space : spaces_) {
      PowerDistribution& distribution = distributions.emplace_back(space.distribution(near));
      const double length = distributions.size() == 1 ? data_norm_ : std::sqrt(start_.a.rows());
      distribution.amplitudes *= length;
      distribution.outside *= length;
    }
    const EstimatedSpectrum estimate(
        distributions[0], {distributions.begin() + 1, distributions.end()}, plan_.counts);
    chosen_ = {.noise_std = plan_.noise_std};
    lam_ = choose(plan_.rule, Filter::tikhonov, estimate.spectrum(), nullptr, chosen_);
  }

  Start<T> start_;
  HybridPlan plan_;
  Pencil<T> pencil_;
  double lam_unit_, lam_, data_norm_;  // lam_ is in that unit
  std::vector<Subspace<T>> spaces_;    // for the data, then for each probe
  Index capacity_, corrections_ = 0, shortfalls_ = 0;
  double lowest_ = 0, highest_ = 0, change_ = infinity;
  Vector<T> x_;
  Step norms_;
  Report chosen_;
};

}  // namespace

template <class T>
std::unique_ptr<Iteration<T>> general_hybrid(const Start<T>& start, const Operator<T>& l,
                                             const HybridPlan& plan) {
  return std::make_unique<GeneralHybrid<T>>(start, l, plan);
}

#define INSTANTIATE(T)                                                                       \
  template std::unique_ptr<Iteration<T>> general_hybrid(const Start<T>&, const Operator<T>&, \
                                                        const HybridPlan&);
WELLPOSED_FOR_DOUBLE_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
