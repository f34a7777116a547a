#include "solve/comparison.hpp"

#include <cmath>

#include "choice/constants.hpp"
#include "operators/automatic_penalty.hpp"
#include "operators/structure.hpp"
#include "solve/solve.hpp"

namespace wellposed::detail {

template <class T>
Solution<T> solve_by_comparison(const Operator<T>& a, const MatrixView<T>& b, const Rule& rule,
                                const IterativeOptions<T>& options, double tolerance) {
  SolveOptions<T> own{.prior = options.x0,
                      .noise_std = options.noise_std,
                      .missing = options.missing,
                      .max_iter = options.max_iter,
                      .layout = options.layout};
  if (!std::isnan(tolerance)) own.tolerance = tolerance;
  Solution<T> solution = solve_planned(a, b, Filter::tikhonov, rule, own);
  for (Report& report : solution.reports) report.penalty = identity_name;
  if (a.cols() == 1) return solution;

  const char* name = is_periodic(a) ? periodic_name : differences_name;
  const Shared<T> differences = signal_penalty<T>(name, a.cols());
  own.l = differences.get();
  Solution<T> smooth;
  try {
    smooth = solve_planned(a, b, Filter::tikhonov, rule, own);
  } catch (const Unsolvable&) {
    return solution;  // A does not see a constant, and neither do the differences
  }

  const auto data = static_cast<double>(b.rows() - options.missing);
  const auto log_gcv = [&](const Report& report) {
    return 2 * std::log(report.residual_norm / (data - report.fitted_count));
  };
  solution.histories.resize(smooth.histories.empty() ? solution.histories.size() : b.cols());
  for (Index j = 0; j < b.cols(); ++j) {
    const Report &plain = solution.reports[j], &other = smooth.reports[j];
    const bool is_better = data * (log_gcv(plain) - log_gcv(other)) > least_gcv_advantage;
    if (!is_better || plain.noise_coloured || (plain.reliable() && !other.reliable())) continue;
    solution.x.col(j) = smooth.x.col(j);
    solution.reports[j] = other;
    solution.reports[j].penalty = name;
    if (!smooth.histories.empty()) solution.histories[j] = smooth.histories[j];
  }
  return solution;
}

#define INSTANTIATE(T)                                                                            \
  template Solution<T> solve_by_comparison(const Operator<T>&, const MatrixView<T>&, const Rule&, \
                                           const IterativeOptions<T>&, double);
WELLPOSED_FOR_DOUBLE_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
