// The one loop that runs every iterative method.
#include <cmath>
#include <optional>

#include "core/batch.hpp"
#include "core/interrupt.hpp"
#include "core/rules.hpp"
#include "iterative/stopping.hpp"

namespace wellposed::detail {
namespace {

/// One column of b, from its first step to its report.
template <class T>
class Run {
 public:
  Run(const Operator<T>& a, const MatrixView<T>& b, Index column, const Parameter& k,
      const IterativeOptions<T>& options, IterationFactory<T> begin)
      : start_{a, b.col(column),
               options.x0.size() ? column_for(options.x0, column) : MatrixView<T>()},
        column_(column),
        options_(options),
        begin_(begin),
        iteration_(begin(start_)),
        limit_(k.value() ? static_cast<Index>(std::min((*k.value())[column], 1e18))
                         : options.max_iter),
        report_{.noise_std = options.noise_std[column]} {
    if (!k.value())
      stopper_ = make_stopper<T>(k.rule(), {*iteration_, start_, begin, options}, report_);
    curve_.push_back(iteration_->norms());
    judge();
  }

  bool is_active() const { return !stop_; }

  void step() {
    if (!iteration_->step()) return void(stop_ = Stop::converged);
    curve_.push_back(iteration_->norms());
    require(std::isfinite(curve_.back().residual_norm + curve_.back().solution_norm),
            "the iteration overflowed; rescale A or b, and check the operator's adjoint");
    if (options_.callback && options_.callback(column_, iteration_->x()))
      return void(stop_ = Stop::callback);
    judge();
  }

  void finish(Solution<T>& solution) {
    report_.stop = *stop_;
    if (stop_ == Stop::max_iter) report_.doubt = Doubt::unfinished;
    report_.k = stopper_ && stop_ != Stop::callback ? stopper_->conclude(curve_, report_) : steps();
    if (stop_ == Stop::converged && report_.k < steps()) report_.stop = Stop::rule;
    report_.residual_norm = curve_[report_.k].residual_norm;
    report_.solution_norm = curve_[report_.k].solution_norm;
    solution.x.col(column_) = iterate_at(report_.k);
    solution.reports[column_] = report_;
    solution.histories[column_].assign(curve_.begin() + 1, curve_.end());
  }

 private:
  Index steps() const { return std::ssize(curve_) - 1; }

  void judge() {
    if (stopper_ && stopper_->is_done(curve_)) {
      stop_ = Stop::rule;
    } else if (steps() == limit_) {
      stop_ = stopper_ ? Stop::max_iter : Stop::steps;
    }
    if (stopper_ && stopper_->favourite() == steps()) {
      kept_ = iteration_->x();
      kept_step_ = steps();
    }
  }

  /// An earlier iterate that was not kept is computed again.
  const Vector<T>& iterate_at(Index k) {
    if (k == kept_step_) return kept_;
    if (k < steps()) {
      stopper_.reset();
      iteration_.reset();
      iteration_ = begin_(start_);
      for (Index step = 0; step < k; ++step) {
        check_interrupt();
        iteration_->step();
      }
    }
    return iteration_->x();
  }

  Start<T> start_;
  Index column_;
  const IterativeOptions<T>& options_;
  IterationFactory<T> begin_;
  std::unique_ptr<Iteration<T>> iteration_;
  std::unique_ptr<Stopper> stopper_;
  Index limit_;
  Report report_;
  std::vector<Step> curve_;  // from step 0
  std::optional<Stop> stop_;
  Vector<T> kept_;
  Index kept_step_ = -1;
};

}  // namespace

template <class T>
Solution<T> iterate(const Operator<T>& a, const MatrixView<T>& b, const Parameter& k,
                    const IterativeOptions<T>& options, IterationFactory<T> begin) {
  check_shapes(a.rows(), a.cols(), b, options.x0, "x0", options.missing);
  require_finite(b, "b");
  check_choice(k, options.noise_std, b.cols());
  require(options.max_iter > 0, "max_iter must be at least 1, got ", options.max_iter);

  Solution<T> solution{Matrix<T>(a.cols(), b.cols()), std::vector<Report>(b.cols()),
                       std::vector<std::vector<Step>>(b.cols())};
  for (Index j = 0; j < b.cols(); ++j) {
    Run<T> run(a, b, j, k, options, begin);
    for (; run.is_active(); run.step()) check_interrupt();
    run.finish(solution);
  }
  return solution;
}

#define INSTANTIATE(T)                                                                     \
  template Solution<T> iterate(const Operator<T>&, const MatrixView<T>&, const Parameter&, \
                               const IterativeOptions<T>&, IterationFactory<T>);
WELLPOSED_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
