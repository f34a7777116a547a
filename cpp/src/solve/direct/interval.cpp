// Under one Picard model x is normal, with the mean Σ fᵢ(βᵢ/σᵢ)vᵢ and the variances η²Σ fᵢvᵢ²/σᵢ².
// The bounds are quantiles of the mixture of these.
#include "wellposed/spectral/interval.hpp"

#include <cmath>
#include <numbers>

#include "choice/default_fit.hpp"
#include "core/batch.hpp"
#include "core/interrupt.hpp"
#include "core/vectors.hpp"
#include "solve/direct/block_solver.hpp"
#include "solve/direct/chosen_priors.hpp"

namespace wellposed {
namespace detail {
namespace {

/// The p-quantile of a mixture of normal distributions, by bisection.
double mixture_quantile(double p, const Eigen::ArrayXd& weights, const Eigen::ArrayXd& means,
                        const Eigen::ArrayXd& deviations) {
  constexpr double reach = 9;  // deviations, beyond which the probability rounds to nothing
  constexpr int halvings = 50;
  double low = (means - reach * deviations).minCoeff();
  double high = (means + reach * deviations).maxCoeff();
  for (int step = 0; step < halvings; ++step) {
    const double middle = (low + high) / 2;
    double below = 0;
    for (Index k = 0; k < weights.size(); ++k) {
      below +=
          weights[k] * std::erfc((means[k] - middle) / deviations[k] / std::numbers::sqrt2) / 2;
    }
    if (below < p) {
      low = middle;
    } else {
      high = middle;
    }
  }
  return (low + high) / 2;
}

/// For each entry of x, the share of it that lies in directions which A does not see at all.
Eigen::ArrayXd unseen_shares(const SvdData<double>& a, const Matrix<double>& squares) {
  const Index n = a.V.rows();
  if (a.Z.size() == 0) return (1 - squares.rowwise().sum().array()).max(0.0);
  // With a penalty V is not orthogonal, so they are spread evenly.
  return Eigen::ArrayXd::Constant(n,
                                  1 - static_cast<double>(squares.cols()) / static_cast<double>(n));
}

Interval checked(Interval bounds) {
  require(bounds.low.allFinite() && bounds.high.allFinite(),
          "the interval overflows; rescale A or b");
  return bounds;
}

}  // namespace
}  // namespace detail

Interval interval(const Factorization<double>& factorization, VectorIn<double> b, double level,
                  const DirectOptions<double>& options) {
  using namespace detail;
  const SvdData<double>& a = factorization.factors();
  const Index n = a.V.rows();
  require(0 < level && level < 1, "level must lie between 0 and 1, got ", level);
  check_shapes<double>(a.U.rows(), n, b, options.prior, "prior", options.missing);
  check_choice({}, options.noise_std, 1);
  if (a.priors) {
    if (auto bounds = interval_from_priors(a, b, level, options))
      return checked(std::move(*bounds));
  }
  BlockSolver<double> block(a, options);
  block.load(b, 0, 1, true);
  const Spectra& spectra = block.spectra();
  const double data_unit = spectra.data_unit(0);
  require(a.rank > 0 && data_unit > 0, "the data say nothing about x: A or b is zero");

  const double given = options.noise_std[0] / data_unit;
  DefaultFit fit(spectra);
  fit.fit(spectra.all(), &given, &block);
  const std::vector<LikelyModel> models =
      likely_models(spectra, fit[0].is_coloured ? fit[0].equivalent_noise : given);

  // Variances are relative to that of a unit of noise along the first filtered direction.
  const auto V = a.V.leftCols(a.columns_in_use());
  const double length = norm(a.V.col(a.nullity));
  Vector<double> sigma(V.cols());
  sigma << Vector<double>::Ones(a.nullity), a.s.head(a.rank);
  const Matrix<double> squares = V.colwise().normalized().cwiseAbs2();
  const Eigen::ArrayXd gains =
      (V.colwise().stableNorm().transpose().array() / length * (a.s[0] / sigma.array())).square();
  const Eigen::ArrayXd unseen = unseen_shares(a, squares);

  const auto count = std::ssize(models);
  Eigen::ArrayXd weights(count);
  Eigen::ArrayXXd means(count, n), deviations(count, n);
  for (Index k = 0; k < count; ++k) {
    Eigen::ArrayXd f = Eigen::ArrayXd::Ones(V.cols());
    f.tail(a.rank) = models[k].signal / (1 + models[k].signal);
    // What A does not see is taken to vary as much as the last direction that it does.
    const double beyond = models[k].signal[a.rank - 1] * gains[V.cols() - 1];
    const Eigen::ArrayXd variances = (squares * (f * gains).matrix()).array() + beyond * unseen;
    const double noise = models[k].noise * data_unit / a.s[0] * length;
    weights[k] = models[k].weight;
    means.row(k) = V * (f * block.all_coefficients().col(0).array() / sigma.array()).matrix();
    deviations.row(k) = (noise * variances.sqrt()).max(std::numeric_limits<double>::min());
  }

  Interval bounds{Vector<double>(n), Vector<double>(n)};
  for (Index j = 0; j < n; ++j) {
    check_interrupt();
    const double prior = options.prior.size() > 0 ? options.prior(j, 0) : 0;
    bounds.low[j] =
        prior + mixture_quantile((1 - level) / 2, weights, means.col(j), deviations.col(j));
    bounds.high[j] =
        prior + mixture_quantile((1 + level) / 2, weights, means.col(j), deviations.col(j));
  }
  return checked(std::move(bounds));
}

}  // namespace wellposed
