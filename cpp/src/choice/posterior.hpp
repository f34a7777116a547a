// Bayesian model averaging over a grid, for a tile of columns.
//
// Under model k, term i of a column is normal with the variance η²·vₖᵢ. With the misfit
// Qₖ = Σ|βᵢ|²/vₖᵢ, the log-likelihood of m real data is
//
//     −(Qₖ/η² + Σ log vₖᵢ)/2      if η is given, and otherwise, at the likeliest η² = Qₖ/m,
//     −(m log Qₖ + Σ log vₖᵢ)/2   up to a constant.
//
// A model's probability is its likelihood. Its weight is that over a power of the
// squared error that it leaves in x. An average by weight minimizes the error relative to the best
// attainable, so an unlikely model with a huge error cannot drag it.
#pragma once

#include <vector>

#include "choice/model_grid.hpp"

namespace wellposed::detail {

/// 1/η², for η in a spectrum's units. It is held within the range of single precision, which ends
/// below the rounding error of the data.
inline double inverse_variance(double noise) { return 1 / std::max(1e-37, noise * noise); }

/// What the models have to explain.
struct TileData {
  Index columns;
  const FloatRow* powers;  ///< |βᵢ|²
  FloatRow remainder;      ///< The power of further terms, for which every model has v = 1.
  DoubleRow noise;         ///< η, or unknown.
  double count;            ///< m
  double half_reals;       ///< As in RuleContext.
};

/// It is also the work space, and belongs to one thread.
class Posterior {
 public:
  /// Returns the rows for the misfits.
  FloatRow* reserve(Index models);
  void weigh(const ModelGrid& grid, const TileData& data);

  /// For misfits that the caller has filled in, times `ModelGrid::precision_scale`.
  void weigh(const ModelTerms<FloatRow>& grid, const TileData& data);

  /// The models that count for any column. The next three have a row for each of them.
  std::span<const int> contenders() const { return {listed_.data(), contenders_}; }
  /// These two add up to 1 in each lane, and are exactly 0 where a model does not count.
  const FloatRow* weights() const { return weights_; }
  const FloatRow* probabilities() const { return probabilities_; }
  /// log(η²/variance_unit) under each model.
  const FloatRow* log_variances() const { return misfits_; }
  double variance_unit(Index lane) const { return variance_unit_[lane]; }

  /// η: as given, or the geometric mean of its estimates.
  double noise(Index lane) const { return noise_[lane]; }

  /// That of the likeliest model if η is unknown, up to a constant that all grids share.
  double peak_log_likelihood(Index lane) const;

 private:
  struct Formula;
  Formula formula_for(const TileData& data);
  void shortlist_alone(const ModelGrid& grid, const Formula& formula, const FloatRow* powers);
  template <class Entry>
  void weigh_listed(const ModelTerms<Entry>& grid, const Formula& formula, const TileData& data);
  void screen_runs(const RunBounds& bounds, const Formula& formula, const TileData& data);
  template <class Entry>
  void shortlist(const ModelTerms<Entry>& grid, const Formula& formula, Index columns);
  template <class Entry>
  void find_log_odds(const ModelTerms<Entry>& grid, const Formula& formula, Index columns);
  void normalize(Index columns);

  FloatRow reference_;  // the misfit of a model that is about the likeliest
  FloatRow peak_, peak_weight_, relative_noise_;
  DoubleRow variance_unit_, noise_;
  double per_log_misfit_ = 0;
  TileRows<float> storage_;
  // The first holds each Q until the contenders are known, and then their log variances.
  FloatRow *misfits_ = nullptr, *weights_ = nullptr, *probabilities_ = nullptr;
  std::vector<int> runs_, listed_, marks_;
  std::size_t contenders_ = 0;
};

}  // namespace wellposed::detail
