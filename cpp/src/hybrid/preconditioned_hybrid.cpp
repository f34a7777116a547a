#include <cmath>

#include "core/interrupt.hpp"
#include "hybrid/hybrid.hpp"
#include "iterative/correction.hpp"
#include "wellposed/operators/difference.hpp"

namespace wellposed::detail {
namespace {

// Each step lowers the gradient by the first factor. What it moves x by is then about the error
// that x had before, and at least the second factor times the error that is left.
constexpr double gradient_fall = 4;
constexpr double move_over_error = 2;

// A forecast is judged once a step changes the residual norm by less than the first fraction. One
// that is off by the second factor costs about 1% in the error of x.
constexpr double settled_residual = 0.03;
constexpr double forecast_slack = 1.15;

/// Has λ before it starts on x, and so needs no basis.
template <class T>
class PreconditionedHybrid final : public Iteration<T> {
 public:
  PreconditionedHybrid(const Start<T>& start, const Operator<T>* l, const HybridSettings& settings,
                       const CosineModel<T>& model, LamSource<T> source)
      : start_(start),
        l_(l ? borrow(*l)
             : std::make_shared<Difference<T>>(start.a.cols(), DifferenceOptions{.order = 0})),
        has_l_(l != nullptr),
        settings_(settings),
        model_(model),
        source_(std::move(source)),
        x_(start.initial_x()),
        norms_{norm(start.initial_residual()), 0, settings.lam} {
    chosen_ =
        source_.forecast.value_or(Report{.lam = settings.lam, .noise_std = settings.noise_std});
    if (std::isnan(chosen_.lam)) chooser_ = source_.chooser();
  }

  bool step() override {
    if (fallback_) return fallback_->step();
    if (chooser_) {
      if (chooser_->step()) {
        norms_ = chooser_->norms();
        return true;
      }
      chooser_->conclude(chosen_);
      chooser_.reset();
    }
    const bool awaits_verdict = source_.forecast && !is_judged_;
    if ((move_ <= move_over_error * settings_.tolerance && !awaits_verdict) || is_stuck())
      return false;
    const double before = norms_.residual_norm;
    const bool has_moved = correct();
    if (awaits_verdict && std::abs(norms_.residual_norm - before) <= settled_residual * before) {
      judge_forecast();
    }
    return fallback_ ? fallback_->step() : has_moved;
  }

  const Vector<T>& x() override {
    if (fallback_) return fallback_->x();
    return chooser_ ? chooser_->x() : x_;
  }
  Step norms() override { return fallback_ ? fallback_->norms() : norms_; }
  bool settles() const override { return true; }
  bool settles_by_default() const override { return settings_.uses_default(); }

  void conclude(Report& report) override {
    if (fallback_) return fallback_->conclude(report);
    if (chooser_) return chooser_->conclude(report);
    report.lam = chosen_.lam;
    if (is_stuck()) {
      report.stop = Stop::max_iter;
      report.doubt = Doubt::unfinished;
    }
    adopt_choice(chosen_, report);
  }

 private:
  bool is_stuck() const { return inner_steps_ >= settings_.max_iter; }

  /// Returns false if x could not move.
  bool correct() {
    if (!correction_) {
      const Shared<T> a =
          in_least_precision(start_.a, settings_.tolerance, model_.condition(chosen_.lam));
      const Shared<T> s = stack(a, l_, chosen_.lam);
      Vector<T> data = Vector<T>::Zero(s->rows());
      data.head(start_.a.rows()) = start_.initial_residual();
      correction_.emplace(s, model_.preconditioner(chosen_.lam), data);
    }
    Cgls<T>& cgls = correction_->cgls;
    const double goal = cgls.gradient_norm() / gradient_fall;
    const Index steps_before = inner_steps_;
    while (!is_stuck() && cgls.gradient_norm() > goal && cgls.step()) {
      check_interrupt();
      ++inner_steps_;
    }
    if (inner_steps_ == steps_before) return false;

    take(correction_->move());
    Vector<T> residual;
    start_.residual(x_, residual);
    norms_.residual_norm = norm(residual);
    return true;
  }

  /// Sets x to x0 + move. It works in place, since a vector may be a large picture.
  void take(Vector<T> move) {
    const double length = norm(move);
    norms_ = {unknown, has_l_ ? norm(product(*l_, false, move)) : length, chosen_.lam};
    if (start_.x0.size() > 0) move += start_.x0.col(0);
    x_ -= move;
    move_ = norm(x_) / length;
    x_ = std::move(move);
  }

  void judge_forecast() {
    is_judged_ = true;
    const double ratio = norms_.residual_norm / source_.forecast->residual_norm;
    if (1 / forecast_slack < ratio && ratio < forecast_slack) return;
    correction_.reset();
    fallback_ = source_.chooser();
  }

  Start<T> start_;
  Shared<T> l_;
  bool has_l_;
  HybridSettings settings_;
  const CosineModel<T>& model_;
  LamSource<T> source_;
  std::unique_ptr<Iteration<T>> chooser_, fallback_;
  Report chosen_;
  Vector<T> x_;
  std::optional<Correction<T>> correction_;
  Step norms_;
  Index inner_steps_ = 0;
  double move_ = infinity;
  bool is_judged_ = false;
};

}  // namespace

template <class T>
std::unique_ptr<Iteration<T>> preconditioned_hybrid(const Start<T>& start, const Operator<T>* l,
                                                    const HybridSettings& settings,
                                                    const CosineModel<T>& model,
                                                    LamSource<T> source) {
  return std::make_unique<PreconditionedHybrid<T>>(start, l, settings, model, std::move(source));
}

#define INSTANTIATE(T)                                                                   \
  template std::unique_ptr<Iteration<T>> preconditioned_hybrid(                          \
      const Start<T>&, const Operator<T>*, const HybridSettings&, const CosineModel<T>&, \
      LamSource<T>);
WELLPOSED_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
