#include "proximal/minimize.hpp"

#include <algorithm>

#include "core/batch.hpp"
#include "core/bounds.hpp"
#include "core/threads.hpp"
#include "iterative/audit.hpp"
#include "proximal/counts.hpp"
#include "proximal/risk.hpp"
#include "proximal/tuning.hpp"
#include "spectral/standard_form.hpp"
#include "tomography/model_review.hpp"

namespace wellposed::detail {
namespace {

/// The default tolerance, and the most steps that may be spent on it.
struct Effort {
  double tolerance;
  Index max_iter;
};

// A small problem reaches its objective to about seven digits, since that costs next to nothing. A
// large one is within about 0.1% of x, which is far below its error from the noise.
constexpr Index most_for_small = 400;
constexpr Effort small_effort{1e-7, 500'000};
constexpr Effort large_effort{1e-3, 10'000};

/// The residuals of single precision stall near this.
constexpr double single_tolerance = 1e-4;

/// A product of fewer roundings than this counts as zero.
constexpr double blind_roundings = 100;

template <class T>
Bounds<Real<T>> bounds_for(const ProximalOptions<T>& options, Index n) {
  using R = Real<T>;
  Bounds<R> bounds = bounds_from<T>(options.bounds, n);
  if (!misfit_traits(options.misfit).is_for_counts) return bounds;
  if (bounds.empty()) return {Vector<R>::Zero(n), Vector<R>::Constant(n, narrow<T>(infinity))};
  require(bounds.upper.minCoeff() >= 0,
          "the bounds are infeasible: the Poisson misfit needs x ≥ 0");
  bounds.lower = bounds.lower.cwiseMax(R(0));
  return bounds;
}

template <class T>
void check_call(const Operator<T>& a, const Operator<T>* k, const MatrixView<T>& b,
                const Parameter& lam, const ProximalOptions<T>& options) {
  check_shapes(a.rows(), a.cols(), b, options.prior, "prior", options.missing);
  check_shapes(a.rows(), a.cols(), b, options.start, "start", options.missing);
  check_choice(lam, options.noise_std, b.cols());
  require_finite(b, "b");
  if (k) check_penalty(*k, a.cols());
  if (!lam.value()) RiskCriterion::check(lam.rule());
  const bool is_for_counts = misfit_traits(options.misfit).is_for_counts;
  if (is_for_counts) check_counts(b, options.background);
  require(is_for_counts || options.background.size() == 0,
          "a background is for the Poisson misfit; subtract it from b for any other");
  require(options.tolerance.value_or(0) >= 0 && options.max_iter.value_or(1) > 0,
          "the tolerance must be at least 0, and max_iter at least 1");
  require(!options.transform || options.transform->weights.empty() ||
              std::ssize(options.transform->weights) == a.rows(),
          "there must be one weight for each datum");
  const auto longest = static_cast<double>(std::max(a.rows(), a.cols()));
  const double states = lam.value() ? 1 : 1.5;  // a probe has copies of its own of some vectors
  const double results = static_cast<double>(a.cols()) * static_cast<double>(b.cols());
  require_memory(
      (states * (proximal_vectors * longest + 3.0 * static_cast<double>(k ? k->rows() : 0)) +
       results) *
          sizeof(T),
      "the solver",
      "solve fewer columns at a time, or work on smaller tiles or in single precision");
}

/// A baseline can hide a constant x from the misfit. If the penalty is blind to it too, and bounds
/// do not hold it from both sides, then x and the baseline could trade any amount.
template <class T>
void require_unique(const ProximalProblem<T>& problem) {
  const bool has_baseline = problem.weighting && problem.weighting->baseline_leverage.size() > 0;
  const auto& bounds = problem.bounds;
  const bool is_held =
      bounds.lower.array().isFinite().any() && bounds.upper.array().isFinite().any();
  if (!has_baseline || !problem.k || is_held) return;
  const NormalSystem<T>& system = problem.system;
  const Vector<T> constant = Vector<T>::Ones(system.unknowns);
  const auto is_blind = [&](Part part, const Operator<T>& matrix) {
    const double size = system.norms[part] * system.units[part] * norm(constant);
    return norm(product(matrix, false, constant)) <= blind_roundings * epsilon<T> * size;
  };
  if (is_blind(penalty_part, *problem.k) && is_blind(data_part, problem.a)) throw NotUnique();
}

template <class T>
bool has_wrong_adjoint(const Operator<T>& a, const MatrixView<T>& b, const Vector<T>& x) {
  Report report{.residual_norm = norm(Matrix<T>(b - product(a, false, x)))};
  audit_adjoint<T>({a, b, {}}, x, report);
  return report.doubt == Doubt::adjoint;
}

}  // namespace

template <class T>
Solution<T> minimize_sum(const Operator<T>& a, const Operator<T>* k,
                         std::shared_ptr<const Penalty<T>> penalty, const MatrixView<T>& b,
                         const Parameter& lam, const ProximalOptions<T>& options,
                         PilotFactory<T> make_pilot) {
  check_call(a, k, b, lam, options);
  const FastTransform<T>* transform = options.transform ? &*options.transform : nullptr;
  const Effort usual = a.cols() <= most_for_small ? small_effort : large_effort;
  const double attainable = std::is_same_v<T, float> ? single_tolerance : 0;
  const double tolerance = options.tolerance.value_or(std::max(usual.tolerance, attainable));
  const bool is_for_counts = misfit_traits(options.misfit).is_for_counts;
  const Shared<T> products = in_least_precision(a, tolerance);
  const bool has_weights_apart = transform && !transform->weights.empty();
  const ProximalProblem<T> problem{
      a,
      k,
      penalty,
      options,
      {*products, k, transform},
      bounds_for(options, a.cols()),
      tolerance,
      options.max_iter.value_or(usual.max_iter),
      is_for_counts ? empty_rows(a) : std::vector<Index>(),
      has_weights_apart ? diagonal_weighting(as_vector(transform->weights.data(), a.rows()))
                        : Access::weighting(a)};
  require_unique(problem);
  Pilot<T> pilot = options.pilot;
  if (!pilot && !lam.value()) pilot = make_pilot(*products);

  if (pilot && is_for_counts) {
    pilot = for_counts<T>(pilot, options.layout, problem.weighting, has_weights_apart);
  }

  // The caller's functions stay on the caller's thread, and LAPACK out of ours.
  constexpr double typical_steps = 300;
  const bool is_shareable = problem.system.grams[data_part].size() > 0 && !options.callback &&
                            !options.progress && !options.pilot;
  const double cost = Access::cost(a) + (k ? Access::cost(*k) : 0);
  const int threads = is_shareable ? threads_across(b.cols(), typical_steps * cost) : 1;
  std::vector<std::optional<Admm<T>>> engines(threads);
  Solution<T> solution{Matrix<T>(a.cols(), b.cols()), std::vector<Report>(b.cols()), {}};
  parallel_tasks(threads, b.cols(), [&](Index column, int worker) {
    if (!engines[worker]) engines[worker].emplace(problem.system);
    Objective<T> objective(problem, *engines[worker], b, column);
    // A search for λ has warm starts of its own, and its outcome must not depend on a guess.
    if (options.start.size() > 0 && lam.value() && (*lam.value())[column] > 0)
      objective.start_from(column_for(options.start, column));
    // A pilot may hold a factorization, which a lone column need not keep through its search.
    solution.reports[column] =
        tune_and_solve(problem, objective, lam, column, b.cols() == 1 ? std::move(pilot) : pilot);
    solution.x.col(column) = objective.x();
    if (Access::cost(a) == foreign_cost &&
        has_wrong_adjoint<T>(a, b.col(column), solution.x.col(column))) {
      solution.reports[column].doubt = Doubt::adjoint;
    }
  });
  // A background is no part of what A has made, and would look like a wrong boundary.
  const bool is_chosen = !lam.value() && options.background.size() == 0;
  review_model(a, b, options.missing, scrutiny_for(is_chosen, has_weights_apart), solution.reports);
  return solution;
}

#define INSTANTIATE(T)                                                                       \
  template Solution<T> minimize_sum(const Operator<T>&, const Operator<T>*,                  \
                                    std::shared_ptr<const Penalty<T>>, const MatrixView<T>&, \
                                    const Parameter&, const ProximalOptions<T>&, PilotFactory<T>);
WELLPOSED_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
