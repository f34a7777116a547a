// The one loop that runs every iterative method.
#include <cmath>
#include <deque>
#include <optional>

#include "choice/rules.hpp"
#include "core/batch.hpp"
#include "core/interrupt.hpp"
#include "core/threads.hpp"
#include "iterative/audit.hpp"
#include "iterative/stopping.hpp"
#include "tomography/model_review.hpp"

namespace wellposed::detail {
namespace {

/// Fewer columns than this are faster one at a time, by the fused step. More than the second number
/// would take too much memory for no further gain.
constexpr Index fewest_in_lockstep = 6;
constexpr Index most_in_lockstep = 32;

/// For judging whether a batch repays threads.
constexpr double typical_products = 50;

/// Those that a method holds for one column, for judging whether it fits in memory.
constexpr double working_vectors = 6;

/// The k that is given for a column, or −1.
Index given_steps(const Parameter& k, Index column) {
  constexpr double any_count = 1e18;  // fits in an Index
  return k.value() ? static_cast<Index>(std::min((*k.value())[column], any_count)) : -1;
}

/// One call of a method, and where its results go.
template <class T>
struct Job {
  const Operator<T>& a;
  const MatrixView<T>& b;
  const Parameter& k;
  const IterativeOptions<T>& options;
  IterationFactory<T> begin;
  Solution<T>& solution;
};

/// One column of b, from its first step to its report.
template <class T>
class ColumnSolve {
 public:
  ColumnSolve(const Job<T>& job, Index column, std::shared_ptr<Probes<T>>& probes)
      : job_(job),
        start_{job.a,  job.b.col(column),          guess_for(job.options.x0, column),
               column, given_steps(job.k, column), &probes},
        iteration_(job.begin(start_)),
        report_{.noise_std = job.options.noise_std[column]} {
    if (!job.k.value() && !iteration_->settles()) {
      stopper_ =
          make_stopper<T>(job.k.rule(), {*iteration_, start_, job.begin, job.options}, report_);
    }
    curve_.push_back(iteration_->norms());
    judge();
  }

  bool is_active() const { return iteration_ != nullptr; }
  std::optional<FusedStep<T>> hand_over_products() { return iteration_->hand_over_products(); }

  void step() {
    const bool moved = iteration_->step();
    if (to_repeat_ > 0) {
      --to_repeat_;
      if (to_repeat_ == 0) finish(iteration_->x(), iteration_->norms());
      return;
    }
    if (!moved) return stop(Stop::converged);
    curve_.push_back(iteration_->norms());
    require(std::isfinite(curve_.back().residual_norm + curve_.back().solution_norm),
            "the iteration overflowed; rescale A or b, and check the operator's adjoint");
    const IterativeOptions<T>& options = job_.options;
    if (options.progress) options.progress();
    if (options.callback && options.callback(start_.column, iteration_->x())) {
      return stop(Stop::callback);
    }
    judge();
  }

 private:
  Index steps() const { return std::ssize(curve_) - 1; }

  void judge() {
    const bool is_done = stopper_ && stopper_->is_done(curve_);
    if (stopper_ && stopper_->favourite() == steps()) {
      kept_ = iteration_->x();
      kept_step_ = steps();
    }
    if (is_done) return stop(Stop::rule);
    if (steps() == start_.steps) return stop(Stop::steps);
    if (start_.steps < 0 && steps() == job_.options.max_iter) stop(Stop::max_iter);
  }

  void stop(Stop reason) {
    report_.stop = reason;
    if (reason == Stop::max_iter) report_.doubt = Doubt::unfinished;
    iteration_->conclude(report_);
    const bool rule_decides = stopper_ && reason != Stop::callback;
    const Index k = rule_decides ? stopper_->conclude(curve_, report_) : steps();
    report_.k = k;
    if (reason == Stop::converged && k < steps()) report_.stop = Stop::rule;
    stopper_.reset();
    if (k == kept_step_) return finish(kept_, curve_[k]);
    if (k == steps()) return finish(iteration_->x(), curve_[k]);

    // An earlier iterate that was not kept is computed again.
    iteration_.reset();
    start_.steps = k;
    to_repeat_ = k;
    iteration_ = job_.begin(start_);
    if (k == 0) finish(iteration_->x(), curve_[0]);
  }

  void finish(const Vector<T>& x, Step norms) {
    report_.residual_norm = norms.residual_norm;
    report_.solution_norm = norms.solution_norm;
    const bool by_default =
        iteration_->settles() ? iteration_->settles_by_default() : is_default(job_.k);
    if (by_default && report_.stop != Stop::callback) {
      audit_residual(start_, x, job_.options.layout, report_);
    }
    audit_growth(start_, curve_[0].residual_norm, report_);
    if (iteration_->needs_adjoint()) audit_adjoint(start_, x, report_);
    job_.solution.x.col(start_.column) = x;
    job_.solution.reports[start_.column] = report_;
    job_.solution.histories[start_.column].assign(curve_.begin() + 1, curve_.end());
    iteration_.reset();
  }

  const Job<T>& job_;
  Start<T> start_;
  std::unique_ptr<Iteration<T>> iteration_;
  std::unique_ptr<Stopper> stopper_;
  Report report_;
  std::vector<Step> curve_;  // from step 0
  Vector<T> kept_;
  Index kept_step_ = -1;
  Index to_repeat_ = 0;
};

/// Runs some columns in lockstep, so that they share each pass over A.
template <class T>
void run_together(const Job<T>& job, Index first, Index count, std::shared_ptr<Probes<T>>& probes) {
  std::deque<ColumnSolve<T>> runs;
  for (Index j = first; j < first + count; ++j) runs.emplace_back(job, j, probes);
  std::vector<FusedStep<T>> products;
  while (const Index active = std::ranges::count_if(runs, &ColumnSolve<T>::is_active)) {
    check_interrupt();
    products.clear();
    for (ColumnSolve<T>& run : runs) {
      if (active < fewest_in_lockstep || !run.is_active()) continue;
      if (const auto step = run.hand_over_products()) products.push_back(*step);
    }
    if (!products.empty()) fused_steps<T>(job.a, products);
    for (ColumnSolve<T>& run : runs) {
      if (run.is_active()) run.step();
    }
  }
}

}  // namespace

template <class T>
Solution<T> run_columns(const Operator<T>& a, const MatrixView<T>& b, const Parameter& k,
                        const IterativeOptions<T>& options, IterationFactory<T> begin,
                        Batching batching) {
  const Index columns = b.cols();
  check_shapes(a.rows(), a.cols(), b, options.x0, "x0", options.missing);
  require_finite(b, "b");
  check_choice(k, options.noise_std, columns);
  require(options.max_iter > 0, "max_iter must be at least 1, got ", options.max_iter);

  const auto longest = static_cast<double>(std::max(a.rows(), a.cols()));
  require_memory(
      (working_vectors * longest + static_cast<double>(a.cols()) * static_cast<double>(columns)) *
          sizeof(T),
      "the iteration", "solve fewer columns at a time, or use a coarser grid");

  Solution<T> solution{Matrix<T>(a.cols(), columns), std::vector<Report>(columns),
                       std::vector<std::vector<Step>>(columns)};
  const Job<T> job{a, b, k, options, begin, solution};
  if (options.callback || options.progress) batching = Batching::one_by_one;
  const bool lockstep = batching == Batching::lockstep && Access::shares_passes(a);
  // Threads take whole columns only where one product is too small to be shared among them.
  const bool threaded = batching != Batching::one_by_one && Access::cost(a) < 10 * uncached_cost;
  const int threads =
      threaded && !lockstep ? threads_across(columns, typical_products * Access::cost(a)) : 1;
  const Index block = lockstep ? ceil_div(columns, ceil_div(columns, most_in_lockstep)) : 1;
  std::vector<std::shared_ptr<Probes<T>>> probes(threads);
  parallel_tasks(threads, ceil_div(columns, block), [&](Index task, int worker) {
    run_together(job, task * block, std::min(block, columns - task * block), probes[worker]);
  });
  return solution;
}

template <class T>
Solution<T> iterate(const Operator<T>& a, const MatrixView<T>& b, const Parameter& k,
                    const IterativeOptions<T>& options, IterationFactory<T> begin,
                    Batching batching) {
  Solution<T> solution = run_columns<T>(a, b, k, options, begin, batching);
  review_model(a, b, options.missing, scrutiny_for(!k.value()), solution.reports);
  return solution;
}

#define INSTANTIATE(T)                                                                         \
  template Solution<T> run_columns(const Operator<T>&, const MatrixView<T>&, const Parameter&, \
                                   const IterativeOptions<T>&, IterationFactory<T>, Batching); \
  template Solution<T> iterate(const Operator<T>&, const MatrixView<T>&, const Parameter&,     \
                               const IterativeOptions<T>&, IterationFactory<T>, Batching);
WELLPOSED_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
