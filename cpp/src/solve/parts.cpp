#include "wellposed/solve/parts.hpp"

#include <algorithm>
#include <cmath>

#include "choice/constants.hpp"
#include "choice/difference_statistics.hpp"
#include "core/reductions.hpp"
#include "iterative/probes.hpp"
#include "operators/automatic_penalty.hpp"
#include "solve/solve.hpp"
#include "spectral/svd_data.hpp"
#include "wellposed/operators/weighted.hpp"

namespace wellposed {
namespace detail {
namespace {

// The ratios of the levels have settled when none changes by this factor. Most take four rounds.
constexpr double settled_ratio = 1.05;
constexpr int most_level_rounds = 15;

/// The last level counts as so many data. That keeps a part which x can fit exactly from claiming
/// to have no noise.
constexpr double inertia = 0.5;

// Up to so many data, each part's share of the trace is exact. With more it is estimated by random
// probes, of which an iteration takes fewer.
constexpr Index most_for_exact_trace = 400;
constexpr Index probes_if_direct = 32;
constexpr Index probes_if_iterative = 2;

/// Columns P for which the diagonal of H is about that of HPPᴴ.
template <class T>
Matrix<T> trace_probes(const Operator<T>& a) {
  const Index m = a.rows();
  if (m <= most_for_exact_trace && affords_svd(m, a.cols(), 1, is_stored(a)))
    return Matrix<T>::Identity(m, m);
  Matrix<T> probes(
      m, affords_svd(m, a.cols(), 1, is_stored(a)) ? probes_if_direct : probes_if_iterative);
  for (Index k = 0; k < probes.cols(); ++k)
    probes.col(k) = probe_vector<T>(m, k) / std::sqrt(static_cast<double>(probes.cols()));
  return probes;
}

/// For the data that have weight. Where the default rule cannot see their noise, their differences
/// bound it from above.
template <class T>
double noise_alone(const Operator<T>& a, VectorIn<T> b, const Vector<double>& weights,
                   const SolveOptions<T>& options) {
  if (weights.maxCoeff() == 0) return 1;
  const Weighted<T> weighted(a, weights);
  const Vector<T> data = weighted.data(b);
  const double count = static_cast<double>(a.rows() - weighted.missing());
  try {
    const SolveOptions<T> free{
        .l = options.l, .prior = options.prior, .missing = weighted.missing()};
    const Report report = solve_planned<T>(weighted, data, Filter::tikhonov, {}, free).reports[0];
    if (report.noise_std > 0 && count - report.fitted_count >= ample_residual_dof)
      return report.noise_std;
  } catch (const Unsolvable&) {
    // This part alone does not determine the null space of L.
  }
  const DifferenceStatistics differences(data, Access::weighting(weighted).get());
  for (const double level : {differences.deviation(), norm(data) / std::sqrt(count)}) {
    if (level > 0) return level;
  }
  return 1;
}

}  // namespace
}  // namespace detail

template <class T>
Vector<double> noise_of_parts(const Operator<T>& a, VectorIn<T> b, std::span<const Index> rows,
                              SolveOptionsIn<T> options) {
  using namespace detail;
  const Index m = a.rows(), parts = std::ssize(rows);
  check_options<T>(m, a.cols(), b, {}, options);
  require(parts > 0 && std::ranges::min(rows) > 0 && std::reduce(rows.begin(), rows.end()) == m,
          "the parts must have ", m, " rows in all, and each at least one");
  require(static_cast<double>(std::ranges::min(rows)) >= ample_residual_dof, "a part with only ",
          std::ranges::min(rows),
          " data cannot show its noise; give noise_std, with a level for each part");
  const Vector<double> given =
      options.weights.size() > 0 ? Vector<double>(options.weights) : Vector<double>::Ones(m);
  const Matrix<T> probes = trace_probes(a);
  const auto for_parts = [&](const auto& f) {
    for (Index part = 0, first = 0; part < parts; first += rows[part++])
      f(part, Eigen::seqN(first, rows[part]));
  };

  // At first, each part has the level that it shows by itself.
  Vector<double> levels(parts), weights(m);
  for_parts([&](Index part, auto own) {
    weights.setZero();
    weights(own) = given(own);
    levels[part] = noise_alone<T>(a, b, weights, options);
  });
  for (int round = 0; round < most_level_rounds; ++round) {
    for_parts([&](Index part, auto own) { weights(own) = given(own) / levels[part]; });
    const Weighted<T> weighted(a, weights);
    const Matrix<T> wb = weighted.data(b);
    SolveOptions<T> free{.l = options.l, .missing = options.missing + weighted.missing()};
    const Solution<T> fit = solve_planned<T>(weighted, wb, Filter::tikhonov, {},
                                             with_views<T>(free, options.prior, {}));
    const Report& report = fit.reports[0];
    if (!(report.noise_std > 0)) break;

    const Shared<T> chosen =
        is_undecided(options.l) ? signal_penalty<T>(report.penalty, a.cols()) : nullptr;
    if (is_undecided(options.l)) free.l = chosen.get();
    const Matrix<T> present = weights.cwiseSign().asDiagonal() * probes;
    const Matrix<T> unfitted =
        present -
        product(weighted, false,
                solve_planned<T>(weighted, present, Filter::tikhonov, report.lam, free).x);
    const Vector<double> freedom =
        present.conjugate().cwiseProduct(unfitted).real().rowwise().sum();
    const Vector<T> residual = wb - product(weighted, false, fit.x);

    Vector<double> factors(parts);
    for_parts([&](Index part, auto own) {
      factors[part] = std::sqrt((residual(own).squaredNorm() + inertia * abs2(report.noise_std)) /
                                (std::max(0.0, freedom(own).sum()) + inertia));
    });
    levels.array() *= factors.array();
    if (factors.maxCoeff() < settled_ratio * factors.minCoeff()) break;
  }
  return levels;
}

#define INSTANTIATE(T)                                                                            \
  template Vector<double> noise_of_parts(const Operator<T>&, VectorIn<T>, std::span<const Index>, \
                                         SolveOptionsIn<T>);
WELLPOSED_FOR_DOUBLE_SCALARS(INSTANTIATE)

}  // namespace wellposed
