// Weighs the Picard models for a queue of columns: on the coarse grid, and then on a fine one for
// those columns that have many terms above the noise.
#pragma once

#include <list>

#include "choice/own_models.hpp"
#include "choice/spectrum.hpp"
#include "core/function_ref.hpp"

namespace wellposed::detail {

/// A tile of columns, and what they say of a grid of models.
struct [[nodiscard]] WeighedTile {
  template <class F>
  void with_models(const F& f) const {
    shared_models ? f(*shared_models) : f(*own_models);
  }

  Queue columns;
  const FloatRow* powers;
  const PicardModels* shared_models;  ///< One of these two is null.
  const OwnModels* own_models;
  const Posterior& posterior;
  FloatRow signal_count;  ///< The weighted mean of Σfᵢ.
};

/// It belongs to one thread.
class PicardWeigher {
 public:
  explicit PicardWeigher(const Spectra& spectra) : spectra_(spectra) {}

  /// Builds and allocates now whatever one column would otherwise on first use.
  void reserve();

  /// Calls `use` for tiles that cover the queue. If a column comes twice, the second call counts.
  /// `noise` has η for each column of the block, in its scaled units. It may be unknown, or null.
  void weigh(Queue queue, const double* noise, FunctionRef<void(const WeighedTile&)> use);

  /// Calls `use` with each column, and the logarithm of how much likelier the best model with
  /// ν < 0 is than the best proper one. The noise is taken as unknown.
  void weigh_growth(Queue queue, FunctionRef<void(Index column, double log_ratio)> use);

  /// For when the spectra have new data.
  void forget() { peaks_.clear(); }

 private:
  enum class Family { plausible, growing };

  /// One tile on a coarse grid. The result lasts until the next call.
  WeighedTile weigh(Family family, Queue columns, const double* noise);
  void keep_peaks(const WeighedTile& tile, const double* noise);
  TileData data_of(Queue columns, const double* noise) const;
  WeighedTile weigh(const PicardModels& models, Queue columns, const double* noise);

  /// A fine grid depends only on the coarse model that it lies around, and a batch needs few.
  const PicardModels& fine_grid(int centre);

  struct FineGrid {
    int centre = -1;
    PicardModels models;
  };

  const Spectra& spectra_;
  Posterior posterior_;
  OwnModels own_models_;
  std::list<FineGrid> fine_grids_;  // the last used comes first
  std::vector<Index> refined_, unweighed_;
  /// The greatest log-likelihood on the coarse grid, for each column that has been weighed with
  /// unknown noise.
  std::vector<double> peaks_;
  std::vector<int> centres_;  // for each column of the block
};

struct LikelyModel {
  double weight;          ///< They add up to 1.
  double noise;           ///< η
  Eigen::ArrayXd signal;  ///< hᵢ
};

/// For a lone column: the models to believe in when the question is where x lies, and not which
/// filter is best.
std::vector<LikelyModel> likely_models(const Spectra& spectra, double noise);

}  // namespace wellposed::detail
