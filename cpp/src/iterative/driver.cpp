#include <cmath>

#include "core/batch.hpp"
#include "core/interrupt.hpp"
#include "core/rules.hpp"
#include "iterative/iteration.hpp"

namespace wellposed::detail {
namespace {

/// Steps until something says to stop, and returns what did.
template <class T>
Stop run(Iteration<T>& iteration, Index column, Index limit, double target,
         const IterativeOptions<T>& options, std::vector<Step>& history) {
  if (target >= 0 && iteration.norms().residual_norm <= target) return Stop::rule;
  while (std::ssize(history) < limit) {
    check_interrupt();
    if (!iteration.step()) return Stop::converged;
    history.push_back(iteration.norms());
    require(std::isfinite(history.back().residual_norm + history.back().solution_norm),
            "the iteration overflowed; rescale A or b, and check the operator's adjoint");
    if (options.callback && options.callback(column, iteration.x())) return Stop::callback;
    if (history.back().residual_norm <= target) return Stop::rule;
  }
  return target >= 0 ? Stop::max_iter : Stop::steps;
}

}  // namespace

template <class T>
Solution<T> iterate(const Operator<T>& a, const MatrixView<T>& b, const Parameter& k,
                    const IterativeOptions<T>& options, IterationFactory<T> begin) {
  check_shapes(a.rows(), a.cols(), b, options.x0, "x0", options.missing);
  require_finite(b, "b");
  check_choice(k, options.noise_std, b.cols());
  require(options.max_iter > 0, "max_iter must be at least 1, got ", options.max_iter);
  const auto* discrepancy = std::get_if<rules::Discrepancy>(&k.rule());
  require(k.value() || discrepancy, "an iterative method needs k, or the discrepancy principle");

  Solution<T> solution{Matrix<T>(a.cols(), b.cols()), {}, {}};
  for (Index j = 0; j < b.cols(); ++j) {
    const Start<T> start{a, b.col(j),
                         options.x0.size() ? column_for(options.x0, j) : MatrixView<T>()};
    Report report{.noise_std = options.noise_std[j]};
    const auto data_count = static_cast<double>(a.rows() - options.missing);
    const double target =
        k.value() ? -1 : target_residual(*discrepancy, report.noise_std, data_count);
    const Index limit =
        k.value() ? static_cast<Index>(std::min((*k.value())[j], 1e18)) : options.max_iter;

    auto iteration = begin(start);
    auto& history = solution.histories.emplace_back();
    report.stop = run(*iteration, j, limit, target, options, history);
    report.k = std::ssize(history);
    const Step last = iteration->norms();
    report.residual_norm = last.residual_norm;
    report.solution_norm = last.solution_norm;
    if (report.stop == Stop::max_iter) report.doubt = Doubt::unfinished;
    const bool too_low = report.stop == Stop::converged && target >= 0;
    const bool too_high = report.stop == Stop::rule && report.k == 0 && last.residual_norm > 0;
    if (too_low || too_high) {
      report.doubt = Doubt::unattainable;
      report.least_residual = too_low ? last.residual_norm : 0;
      report.greatest_residual = norm(start.initial_residual());
    }
    solution.x.col(j) = iteration->x();
    solution.reports.push_back(report);
  }
  return solution;
}

#define INSTANTIATE(T)                                                                     \
  template Solution<T> iterate(const Operator<T>&, const MatrixView<T>&, const Parameter&, \
                               const IterativeOptions<T>&, IterationFactory<T>);
WELLPOSED_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
