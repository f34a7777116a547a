#include <algorithm>
#include <cmath>

#include "choice/estimated_spectrum.hpp"
#include "choice/measured_scene.hpp"
#include "hybrid/hybrid.hpp"
#include "hybrid/subspace.hpp"
#include "operators/norm.hpp"

namespace wellposed::detail {
namespace {

// The ladder of λ, in units of ‖A‖/‖L‖. Its rungs are close enough for the solutions at them to
// span those in between. Below its last rung the inner solves would not converge, and above the
// other end x is zero.
constexpr double first_rung = 0.3;
constexpr double rung_ratio = 3;
constexpr double lowest_rung = 1e-6;
constexpr double highest_rung = 1e3;

// A subspace needs room for the four solutions that it restarts from, and to grow. More than the
// second number of vectors add nothing.
constexpr double fewest_vectors = 6;
constexpr double most_vectors = 24;

/// The long vectors in a probe's subspace and its inner solve, by which its memory is judged.
constexpr Index vectors_per_probe = 16;

/// With k given, a relative change this small is rounding error, and ends the steps early.
constexpr double no_change = 1e-13;

/// An inner solve that falls short has taken so many products that it counts as this many steps.
constexpr Index steps_per_shortfall = 500;

double norm_or_one(double norm) { return norm > 0 ? norm : 1; }

/// Each step adds one vector to a Subspace. First come the solutions at rungs of a ladder of λ, for
/// the data and for random probes, until the rungs enclose the λ that the rule reads off them. Then
/// come corrections at that λ, until x settles.
template <class T>
class GeneralHybrid final : public Iteration<T> {
  using Accuracy = typename Subspace<T>::Accuracy;

 public:
  GeneralHybrid(const Start<T>& start, const Operator<T>& l, const HybridSettings& settings,
                const CosineModel<T>* model)
      : start_(start),
        settings_(settings),
        pencil_{start.a, l, norm_or_one(estimate_norm(start.a, 3)),
                norm_or_one(estimate_norm(l, 3)), model},
        lam_unit_(pencil_.a_norm / pencil_.l_norm),
        lam_(settings.lam / lam_unit_),
        x_(start.initial_x()),
        chosen_{.noise_std = settings.noise_std} {
    settings_.context.scene = in_units(settings.context.scene, lam_unit_);
    const Index m = start.a.rows();
    const Index probes = is_choosing() ? probes_needed(0, vectors_per_probe * m) : 0;
    const Vector<T> residual = start.initial_residual();
    data_norm_ = norm(residual);
    differences_ = DifferenceStatistics(residual, start.weighting());
    spaces_.emplace_back(pencil_, residual / norm_or_one(data_norm_));
    for (Index i = 0; i < probes; ++i) {
      spaces_.emplace_back(pencil_, probe_vector<T>(m, i) / std::sqrt(m));
    }
    const double vectors =
        settings.max_memory / sizeof(T) / static_cast<double>(start.a.cols() * (1 + probes));
    capacity_ = static_cast<Index>(std::clamp(vectors, fewest_vectors, most_vectors));
    if (is_choosing()) lam_ = 0;
    norms_ = {data_norm_, 0, lam_ * lam_unit_};
  }

  bool step() override {
    if (data_norm_ == 0 || change_ <= (start_.steps < 0 ? settings_.tolerance : no_change)) {
      return false;
    }
    if (is_stuck()) return false;
    if (const std::optional<double> rung = next_rung()) {
      for (Subspace<T>& space : spaces_) expand(space, *rung, Accuracy::value);
      choose_lam(*rung);
    } else {
      change_ = expand(spaces_[0], lam_, Accuracy::solution);
      if (std::isinf(change_)) ++shortfalls_;
      // λ is chosen once more after the first correction, and then stays so that x can settle.
      if (is_choosing() && !has_corrected_) {
        choose_lam(lam_);
        change_ = infinity;
      }
      has_corrected_ = true;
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
  bool settles_by_default() const override { return settings_.uses_default(); }

  void conclude(Report& report) override {
    report.lam = is_choosing() ? norms_.lam : settings_.lam;
    if (is_stuck()) {
      report.stop = Stop::max_iter;
      report.doubt = Doubt::unfinished;
    }
    adopt_choice(chosen_, report);
  }

 private:
  bool is_choosing() const { return std::isnan(settings_.lam); }

  bool is_stuck() const {
    return start_.steps < 0 && steps_per_shortfall * shortfalls_ > settings_.max_iter;
  }

  /// The ladder grows until it has one rung below λ and two above.
  std::optional<double> next_rung() {
    if (!is_choosing()) return {};
    if (highest_ == 0) {
      lowest_ = first_rung;
      highest_ = first_rung;
      return first_rung;
    }
    if (lowest_ > std::max(lam_ / rung_ratio, lowest_rung)) {
      lowest_ /= rung_ratio;
      return lowest_;
    }
    if (highest_ < std::min(lam_ * rung_ratio * rung_ratio, highest_rung)) {
      highest_ *= rung_ratio;
      return highest_;
    }
    return {};
  }

  double expand(Subspace<T>& space, double lam, Accuracy accuracy) {
    if (space.size() >= capacity_) {
      space.shrink(
          std::array{lam_, lam_ / rung_ratio, lam_ * rung_ratio, lam_ * rung_ratio * rung_ratio});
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
    const EstimatedSpectrum estimate(distributions[0],
                                     {distributions.begin() + 1, distributions.end()},
                                     settings_.context, differences_);
    chosen_ = estimate.choose(settings_.rule, settings_.noise_std).report;
    lam_ = chosen_.lam;
  }

  Start<T> start_;
  HybridSettings settings_;
  Pencil<T> pencil_;
  double lam_unit_, lam_, data_norm_;  // lam_ is in that unit
  std::vector<Subspace<T>> spaces_;    // for the data, then for each probe
  Index capacity_, shortfalls_ = 0;
  bool has_corrected_ = false;
  double lowest_ = 0, highest_ = 0, change_ = infinity;
  Vector<T> x_;
  Step norms_;
  Report chosen_;
  DifferenceStatistics differences_;
};

}  // namespace

template <class T>
std::unique_ptr<Iteration<T>> general_hybrid(const Start<T>& start, const Operator<T>& l,
                                             const HybridSettings& settings,
                                             const CosineModel<T>* model) {
  return std::make_unique<GeneralHybrid<T>>(start, l, settings, model);
}

#define INSTANTIATE(T)                                   \
  template std::unique_ptr<Iteration<T>> general_hybrid( \
      const Start<T>&, const Operator<T>&, const HybridSettings&, const CosineModel<T>*);
WELLPOSED_FOR_DOUBLE_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
