// The interval for an automatic penalty.
#include <cmath>
#include <numbers>

#include "choice/prior_family.hpp"
#include "core/search.hpp"
#include "solve/direct/block_solver.hpp"
#include "solve/direct/chosen_priors.hpp"

namespace wellposed::detail {
namespace {

/// One prior's view of the data, which have the norm 1, for an A with σ₁ = 1.
struct PriorFit {
  PriorFit(const PriorGrid& own, Vector<double> coefficients, double outside, double data,
           double given_variance)
      : grid(own),
        beta(std::move(coefficients)),
        variance(own.lam.size()),
        log_likelihood(own.lam.size()) {
    for (Index k = 0; k < grid.lam.size(); ++k) {
      const double sum = (rejected(k) * beta.array().square()).sum() + outside +
                         std::numeric_limits<double>::min();
      variance[k] = given_variance > 0 ? given_variance : sum / data;
      log_likelihood[k] =
          (grid.log_volume[k] - sum / variance[k] - data * std::log(variance[k])) / 2;
    }
  }

  Eigen::ArrayXd rejected(Index k) const {
    return abs2(grid.lam[k]) / (grid.d.array().square() + abs2(grid.lam[k]));
  }

  /// Adds the weighted mean squares of the distance from x to `squares`, and returns the weight.
  /// The prior's directions are the columns of w, and the entries of x have these variances.
  double add_distances(const Matrix<double>& w, const Eigen::ArrayXd& variances,
                       const Vector<double>& x, double top, Vector<double>& squares) const {
    double total = 0, prior_variance = 0;
    Vector<double> posterior = Vector<double>::Zero(w.cols());
    for (Index k = 0; k < grid.lam.size(); ++k) {
      const double weight = std::exp(log_likelihood[k] - top),
                   scale = variance[k] / abs2(grid.lam[k]);
      if (!(weight > std::exp(negligible_log_weight))) continue;
      const Eigen::ArrayXd g = rejected(k);
      const Vector<double> z = g * grid.d.array() * beta.array() / abs2(grid.lam[k]);
      squares += weight * (product<double>(Op::none, w, z) - x).cwiseAbs2();
      posterior += weight * scale * g.matrix();
      prior_variance += weight * scale;
      total += weight;
    }
    if (total == 0) return 0;
    const Matrix<double> shares = w.cwiseAbs2();
    squares += product<double>(Op::none, shares, posterior);
    if (w.cols() < w.rows())
      squares.array() += prior_variance * (variances - shares.rowwise().sum().array()).max(0.0);
    return total;
  }

  const PriorGrid& grid;
  Vector<double> beta, variance, log_likelihood;
};

/// The z for which a normal variable lies within z deviations of its mean with this probability.
double normal_reach(double level) {
  const auto excess = [=](double z) {
    return std::log((1 - level) / std::erfc(z / std::numbers::sqrt2));
  };
  return find_root(excess, {1e-20, 10}).at;
}

}  // namespace

std::optional<Interval> interval_from_priors(const SvdData<double>& a, VectorIn<double> b,
                                             double level, const DirectOptions<double>& options) {
  Vector<double> solution(a.V.rows());
  Report plain, report;
  apply_filter<double>(a, b, {}, options, solution, &plain);
  solve_with_chosen_priors<double>(a, b, {}, options, solution, &report);
  BlockSolver<double> block(a, options);
  block.load(b, 0, 1);
  const Spectra& spectra = block.spectra();
  const double unit = spectra.data_unit(0);
  if (plain.noise_coloured || report.noise_coloured || a.rank == 0 || unit == 0) return {};

  const PriorFamily<double>& family = PriorSetUp<double>::of(a).family(plain.fitted_count);
  const Vector<double> all = block.all_coefficients().col(0) / unit, c = all.head(family.terms);
  const double outside = spectra.outside(0) + all.tail(a.rank - family.terms).squaredNorm();
  const double data = spectra.context().data, given = abs2(options.noise_std[0] / unit);
  std::vector<PriorFit> fits;
  for (const PriorGrid& grid : family.incumbents) fits.emplace_back(grid, c, outside, data, given);
  for (const auto& challenger : family.challengers) {
    const Matrix<double>& q = challenger.factors.Q;
    if (q.cols() == 0) {
      fits.emplace_back(challenger.grid, Vector<double>(), 1, data, given);
      continue;
    }
    const Vector<double> beta = product<double>(Op::adjoint, q, c);
    const double rest =
        q.cols() < q.rows() ? (c - product<double>(Op::none, q, beta)).squaredNorm() : 0;
    fits.emplace_back(challenger.grid, beta, outside + rest, data, given);
  }
  double top = -infinity;
  for (const PriorFit& fit : fits) {
    for (const double value : fit.log_likelihood) top = std::max(top, value);
  }

  const double x_unit = unit / a.s[0];
  Vector<double> x = solution, squares = Vector<double>::Zero(solution.size());
  if (options.prior.size() > 0) x -= options.prior.col(0);
  x /= x_unit;
  double total = 0;
  auto fit = fits.begin();
  const Eigen::ArrayXd ones = Eigen::ArrayXd::Ones(x.size());
  for (const double nu : incumbent_smoothness) {
    const Vector<double> gains = (a.s.head(a.rank) / a.s[0]).array().pow(nu);
    const Matrix<double> w = a.V.leftCols(a.rank) * gains.asDiagonal();
    const Eigen::ArrayXd variances = nu == 0 ? ones : w.rowwise().squaredNorm().array().eval();
    total += fit++->add_distances(w.leftCols(family.terms), variances, x, top, squares);
  }
  for (const auto& challenger : family.challengers)
    total += fit++->add_distances(challenger.factors.W, ones, x, top, squares);
  const Vector<double> half = normal_reach(level) * x_unit * (squares / total).cwiseSqrt();
  return Interval{solution - half, solution + half};
}

}  // namespace wellposed::detail
