// Picks the hybrid method's engine.
#include "hybrid/hybrid.hpp"

#include <cmath>

#include "choice/measured_scene.hpp"
#include "choice/rules.hpp"
#include "core/interrupt.hpp"
#include "iterative/standard_problem.hpp"
#include "operators/bands.hpp"
#include "operators/structure.hpp"
#include "spectral/separable_inverse.hpp"
#include "tomography/model_review.hpp"

namespace wellposed {
namespace detail {
namespace {

// An L of at most this shape has an SVD that takes under a second.
constexpr Index small_cols = 512;
constexpr Index small_rows = 2048;

/// About the products that the other engine would take.
constexpr Index trial_steps = 200;

// On the relative error of x. A chosen λ is itself uncertain by far more than the first.
constexpr double tolerance_if_chosen = 1e-3;
constexpr double tolerance_if_given = 1e-8;

/// L⁺, if it is cheap to apply: for a small or a narrowly banded L. A separable one counts if it
/// has weights or an uneven grid, which would slow the other engine.
template <class T>
std::optional<InversePenalty<T>> cheap_inverse(const Operator<T>& l) {
  if constexpr (!is_complex<T>) {
    if (differences_of(l).empty()) {
      if (auto separable = invert_separable(l, iterable_condition)) return separable;
    }
  }
  const bool is_small = l.cols() <= small_cols && l.rows() <= small_rows;
  if (is_small ||
      (Access::row_source(l) && band_width(l, narrow_ordering(l)) <= widest_cheap_band)) {
    if (auto banded = invert_banded(l, iterable_condition)) return banded;
  }
  return is_small ? std::optional(invert_dense(l)) : std::nullopt;
}

/// The standard form takes about a step for each generalized singular value above λ, and the stack
/// [A; λL] the more steps the fewer there are. A short trial shows which kind of problem this is.
template <class T>
bool settles_soon(Iteration<T>& trial) {
  for (Index steps = 0; trial.step(); ++steps) {
    check_interrupt();
    if (steps == trial_steps) return false;
  }
  return true;
}

/// The same trial as part of the solve: the first engine goes on if it settles in time.
template <class T>
class OnTrial final : public Iteration<T> {
  using Engine = std::unique_ptr<Iteration<T>>;

 public:
  OnTrial(Engine first, std::function<Engine()> second)
      : engine_(std::move(first)), second_(std::move(second)) {}

  bool step() override {
    if (!engine_->step()) return false;
    ++steps_;
    if (steps_ == trial_steps + 1) {
      engine_ = second_();
      engine_->step();
    }
    return true;
  }

  const Vector<T>& x() override { return engine_->x(); }
  Step norms() override { return engine_->norms(); }
  bool settles() const override { return true; }
  bool settles_by_default() const override { return engine_->settles_by_default(); }
  void conclude(Report& report) override { engine_->conclude(report); }

 private:
  Engine engine_;
  Index steps_ = 0;
  std::function<Engine()> second_;
};

/// Starts the engine that suits one column.
template <class T>
class Engines {
  using Engine = std::unique_ptr<Iteration<T>>;

 public:
  /// The arguments must outlive it.
  Engines(const Operator<T>& a, const Operator<T>* l, bool may_precondition) : l_(l) {
    if (may_precondition) model_ = CosineModel<T>::of(a, l);
    if constexpr (!std::is_same_v<T, float>) {
      if (!l || model_) return;
      if (const auto inverse = cheap_inverse(*l)) form_.emplace(a, *inverse);
    }
  }

  Engine begin(const Start<T>& start, const HybridSettings& settings,
               const std::optional<Report>& forecast) const {
    const bool needs_chooser = std::isnan(settings.lam) && !forecast;
    // With L, the subspace that chooses λ already holds most of x.
    if (!model_ || (needs_chooser && l_)) return in_subspace(start, settings);
    HybridSettings other = settings;
    if (needs_chooser) {
      other.tolerance = infinity;
      other.max_memory = 0;
    }
    return preconditioned_hybrid<T>(start, l_, settings, *model_,
                                    {forecast, [=, this] { return in_subspace(start, other); }});
  }

 private:
  Engine in_subspace(const Start<T>& start, const HybridSettings& settings) const {
    if constexpr (!std::is_same_v<T, float>) {
      if (l_) return with_penalty(start, settings);
    }
    return bidiagonal_hybrid(start, settings);
  }

  Engine with_penalty(const Start<T>& start, const HybridSettings& settings) const {
    const auto smoothed = [&](const Start<T>& from) {
      HybridSettings standard = settings;
      standard.context.nullity = static_cast<double>(form_->nullity());
      return form_->begin(from,
                          [&](const Start<T>& bar) { return bidiagonal_hybrid(bar, standard); });
    };
    const auto general = [=, this] { return general_hybrid(start, *l_, settings, model_.get()); };
    if (!form_) return general();
    if (start.a.cols() <= small_cols || Access::stationary(start.a).survey) return smoothed(start);
    if (start.steps < 0 && settings.max_iter >= 2 * trial_steps) {
      return std::make_unique<OnTrial<T>>(smoothed(start), general);
    }
    // Where the steps are counted out, they must all be of one engine.
    Start<T> open_ended = start;
    open_ended.steps = -1;
    return settles_soon(*smoothed(open_ended)) ? smoothed(start) : general();
  }

  const Operator<T>* l_;
  std::shared_ptr<const CosineModel<T>> model_;
  std::optional<StandardProblem<Wide<T>>> form_;
};

}  // namespace
}  // namespace detail

template <class T>
Solution<T> hybrid(const Operator<T>& a, MatrixIn<T> b, std::optional<PerColumn> k,
                   IterativeOptionsIn<T> options,
                   std::type_identity_t<const HybridOptions<T>&> method) {
  using namespace detail;
  const Rule& rule = method.lam.rule();
  const auto& lam = method.lam.value();
  check_choice(method.lam, options.noise_std, b.cols());
  const RuleTraits traits = traits_of(rule);
  require(!traits.needs.residual, "hybrid cannot use the ", traits.name,
          " rule, which looks at single data; use another rule");
  require(!(method.tolerance < 0) && method.max_memory >= 0,
          "the tolerance and max_memory must be at least 0");
  const double usual_tolerance = lam ? tolerance_if_given : tolerance_if_chosen;
  const double tolerance = std::isnan(method.tolerance) ? usual_tolerance : method.tolerance;
  require(!method.l || !std::is_same_v<T, float>,
          "hybrid needs double precision for a penalty other than the identity");
  if (method.l) check_penalty(*method.l, a.cols());

  // Steps that the caller counts or watches stay those of the subspace.
  const bool is_free = !k && (method.l || !options.callback);
  const Shared<T> products = in_least_precision(a, is_free ? tolerance : 0);
  const Engines<T> engines(*products, method.l, is_free);
  const auto begin = [&](const Start<T>& start) {
    const double noise_std = options.noise_std[start.column];
    MeasuredScene scene;
    if (is_default(method.lam)) {
      scene =
          measure_scene<T>(start.a, method.l, start.initial_residual(), options.layout, noise_std);
    }
    RuleContext context = rule_context(start, options, 0);
    context.scene = scene.judge;
    const HybridSettings settings{lam ? (*lam)[start.column] : unknown,
                                  rule,
                                  context,
                                  noise_std,
                                  tolerance,
                                  method.max_memory,
                                  options.max_iter};
    return engines.begin(start, settings, scene.forecast);
  };
  Solution<T> solution = run_columns<T>(*products, b, k ? Parameter(*k) : Parameter(), options,
                                        begin, method.l ? Batching::one_by_one : Batching::threads);
  // A stand-in lacks the accuracy of A.
  for (Index j = 0; j < b.cols() && products.get() != &a; ++j) {
    solution.reports[j].residual_norm =
        norm(Vector<T>(b.col(j) - product<T>(a, false, solution.x.col(j))));
  }
  review_model(a, b, options.missing, scrutiny_for(!lam), solution.reports);
  return solution;
}

#define INSTANTIATE(T)                                                                   \
  template Solution<T> hybrid(const Operator<T>&, MatrixIn<T>, std::optional<PerColumn>, \
                              IterativeOptionsIn<T>, const HybridOptions<T>&);
WELLPOSED_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace wellposed
