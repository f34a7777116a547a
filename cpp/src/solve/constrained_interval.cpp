// Randomize, then optimize (Bardsley and Fox, 2012). Solving with fresh noise added both to b and
// to L·prior draws x from its posterior if there are no constraints. With them, the draws are
// projected onto the constraints, and so lie on a bound as often as the data suggest. The bounds
// are quantiles of the draws.
#include "wellposed/constrained/interval.hpp"

#include <algorithm>
#include <cmath>

#include "constrained/penalized.hpp"
#include "core/random.hpp"
#include "core/reductions.hpp"
#include "operators/automatic_penalty.hpp"
#include "operators/norm.hpp"
#include "solve/solve.hpp"
#include "wellposed/operators/weighted.hpp"

namespace wellposed {
namespace detail {
namespace {

// So many draws fall beyond each bound, which fixes it to about a seventh of a deviation.
constexpr double draws_in_tail = 10;
constexpr double fewest_draws = 400;
constexpr double most_draws = 20'000;

Matrix<double> normal_matrix(Random& random, Index rows, Index cols, double deviation) {
  return Matrix<double>::NullaryExpr(rows, cols, [&] { return deviation * random.normal(); });
}

Interval quantiles(const Matrix<double>& draws, double tail) {
  const auto rank = static_cast<Index>(tail * static_cast<double>(draws.cols()));
  Interval bounds{Vector<double>(draws.rows()), Vector<double>(draws.rows())};
  for (Index j = 0; j < draws.rows(); ++j) {
    Vector<double> sorted = draws.row(j).transpose();
    std::sort(sorted.data(), sorted.data() + sorted.size());
    bounds.low[j] = sorted[rank];
    bounds.high[j] = sorted[sorted.size() - 1 - rank];
  }
  return bounds;
}

}  // namespace
}  // namespace detail

Interval interval(const Operator<double>& a, VectorIn<double> b, double level,
                  const SolveOptions<double>& options) {
  using namespace detail;
  require(0 < level && level < 1, "level must lie between 0 and 1, got ", level);
  if (options.weights.size() > 0) {
    require(options.weights.cols() == 1, "weights must have one column");
    const Weighted<double> weighted(a, Vector<double>(options.weights));
    SolveOptions<double> rest = with_views(options, options.prior, {});
    rest.missing += weighted.missing();
    return interval(weighted, weighted.data(b).col(0), level, rest);
  }
  const Solution<double> best = solve(a, b, {}, options);
  const Report& report = best.reports[0];
  if (is_undecided(options.l)) {
    const Shared<double> l = signal_penalty<double>(report.penalty, a.cols());
    SolveOptions<double> decided = options;
    decided.l = l.get();
    return interval(a, b, level, decided);
  }
  const double noise = report.noise_coloured ? report.equivalent_noise : report.noise_std;
  const double gain = norm_ratio(a, options.l);
  if (!(noise > 0 && std::isnormal(gain))) return {best.x, best.x};

  // The prior must be wide enough to hold x itself, which a smooth x's own λ is not. Nor can it be
  // narrower than the least x that would show above the noise.
  const double fitted = std::max(report.fitted_count, 1.0);
  const double spread = std::max({report.lam > 0 ? noise / report.lam : 0,
                                  report.solution_norm / std::sqrt(fitted), noise / gain});

  const double tail = (1 - level) / 2;
  const auto count = static_cast<Index>(std::clamp(draws_in_tail / tail, fewest_draws, most_draws));
  Random random;
  const Matrix<double> data = normal_matrix(random, a.rows(), count, noise).colwise() + b;
  Matrix<double> priors =
      normal_matrix(random, options.l ? options.l->rows() : a.cols(), count, spread);
  if (options.l) priors = solve_at<double>({.a = *options.l}, priors, {}, 0.0, unknown).x;
  if (options.prior.size() > 0) priors.colwise() += Vector<double>(options.prior.col(0));
  return quantiles(solve(a, data, noise / spread, with_views<double>(options, priors, {})).x, tail);
}

}  // namespace wellposed
