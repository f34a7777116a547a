#include "solve/wide/grid_spectrum.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "choice/choose.hpp"
#include "core/interrupt.hpp"
#include "core/reductions.hpp"
#include "iterative/probes.hpp"

namespace wellposed::detail {
namespace {

// A ring of the polar grid is two coefficients wide, and has up to eight sectors, since a magnetic
// field is stronger in some directions.
constexpr double ring_width = 2;
constexpr Index most_sectors = 8;

// The draws hold about so many numbers together. That fixes a cell's power to about a fifth.
constexpr Index drawn_data = 1 << 15;
constexpr Index most_draws = 16;

// The range of μ reaches this far beyond the powers, but not below the rounding errors of G.
constexpr double range_margin = 1e4;
constexpr double least_relative_mu = 1e-13;

}  // namespace

GridSpectrum::GridSpectrum(const Operator<double>& ac, const Survey& survey,
                           const Weighting* weighting)
    : survey_(survey), cosines_(survey.grid), deviations_(Vector<double>::Ones(ac.rows())) {
  const Index m = ac.rows(), rows = survey.grid[0], cols = survey.grid[1];
  const double rings = static_cast<double>(std::max(rows, cols)) / ring_width;
  for (Index i = 0; i < rows; ++i) {
    for (Index j = 0; j < cols; ++j) {
      const double north = static_cast<double>(i) / static_cast<double>(rows),
                   east = static_cast<double>(j) / static_cast<double>(cols);
      const auto ring = static_cast<Index>(rings * std::hypot(north, east));
      const Index sectors = std::min(most_sectors, ring + 1);
      const auto sector = static_cast<Index>(std::atan2(north, east) / (std::numbers::pi / 2) *
                                             static_cast<double>(sectors));
      cell_of_.push_back(ring * most_sectors + std::min(sector, sectors - 1));
    }
  }
  counts_ = powers_ = Eigen::ArrayXd::Zero(std::ranges::max(cell_of_) + 1);
  for (const Index cell : cell_of_) ++counts_[cell];

  if (weighting && weighting->diagonal.size() > 0) deviations_ = weighting->diagonal.cwiseInverse();
  deviations_ *= std::sqrt(static_cast<double>(m)) / norm(deviations_);

  const Index draws = std::clamp<Index>(drawn_data / m, 1, most_draws);
  for (Index draw = 0; draw < draws; ++draw) {
    check_interrupt();
    const Vector<double> data = product(ac, false, probe_vector<double>(ac.cols(), draw));
    if (draw == 0) unit = power_of_two_near(norm(data));
    powers_ += pooled(coefficients(data / unit, deviations_)).array();
  }
  powers_ /= static_cast<double>(draws) * counts_.max(1.0);
  const double most = powers_.maxCoeff(), least = (counts_ > 0).select(powers_, most).minCoeff();
  range = {std::max(least / range_margin, least_relative_mu * most), range_margin * most};
}

Vector<double> GridSpectrum::coefficients(VectorIn<double> data,
                                          const Vector<double>& factors) const {
  Vector<double> grid(data.size());
  for (Index i = 0; i < data.size(); ++i) grid[survey_.places[i]] = factors[i] * data[i];
  cosines_.forward(grid.data());
  return grid;
}

Vector<double> GridSpectrum::pooled(const Vector<double>& values) const {
  Vector<double> sums = Vector<double>::Zero(counts_.size());
  for (Index k = 0; const Index cell : cell_of_) sums[cell] += abs2(values[k++]);
  return sums;
}

Report GridSpectrum::choose(const Rule& rule, double mu, const Vector<double>& y, double noise_std,
                            bool has_prior) const {
  const Vector<double> flat = pooled(coefficients(y, Vector<double>::Ones(y.size())));
  std::vector<Index> cells = first_integers(counts_.size());
  std::erase_if(cells, [&](Index cell) { return !(powers_[cell] > 0); });
  std::ranges::sort(cells, std::greater(), [&](Index cell) { return powers_[cell]; });
  std::vector<double> sigma, counts, beta;
  for (const Index cell : cells) {
    sigma.push_back(std::sqrt(powers_[cell]));
    counts.push_back(counts_[cell]);
    beta.push_back((powers_[cell] + mu) * std::sqrt(flat[cell]));
  }
  const RuleContext context{
      .data = static_cast<double>(y.size()), .has_prior = has_prior, .may_be_coloured = false};
  return choose_lam(rule, SingularValues(sigma, counts), context, beta.data(), 0, noise_std);
}

double GridSpectrum::likeliest(VectorIn<double> b) const {
  const Eigen::ArrayXd data = pooled(coefficients(b, deviations_));
  const auto unlikelihood = [&](double mu) {
    const Eigen::ArrayXd variances = powers_ + mu;
    return (counts_ * variances.log()).sum() +
           static_cast<double>(b.size()) * std::log((data / variances).sum());
  };
  return minimize(unlikelihood, range, range).at;
}

Vector<double> GridSpectrum::precondition(double mu, const Vector<double>& r) const {
  Vector<double> grid = coefficients(r, deviations_), z(r.size());
  for (Index k = 0; const Index cell : cell_of_) grid[k++] /= powers_[cell] + mu;
  cosines_.inverse(grid.data());
  for (Index i = 0; i < z.size(); ++i) z[i] = deviations_[i] * grid[survey_.places[i]];
  return z;
}

}  // namespace wellposed::detail
