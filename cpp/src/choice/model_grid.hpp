// The tables of a grid of models, among which posterior.hpp averages.
#pragma once

#include <mutex>
#include <vector>

#include "linalg/tile_product.hpp"

namespace wellposed::detail {

/// What the models say before they see any data. An Entry is as in lane_values.hpp. The arrays are
/// padded to a multiple of `widest_lanes` with models of infinite volume, which explain nothing.
template <class Entry>
struct ModelTerms {
  Index size;
  const Entry* log_volume;  ///< Σ log vₖᵢ
  const Entry* log_risk;    ///< Of the expected squared error of x, for η = 1.
};

/// For each run of neighbours on a grid, the least of each of their terms. A model made of those
/// outweighs every one of the run, whatever the data.
struct RunBounds {
  FloatTable precision;
  std::vector<float> log_volume, log_risk;

  /// The terms of each run's last model, which usually has the run's least precisions, so that the
  /// bound's misfit is its true one. Where it has not, the log volume here is infinite.
  std::vector<float> last_log_volume, last_log_risk;
};

/// Models that all columns share.
struct ModelGrid {
  /// The precisions are held times this, since they fall far below the range of single precision.
  static constexpr double precision_scale = 0x1p90;

  /// Keeps its memory if that is enough.
  void resize(Index models, Index terms);
  Index size() const { return precision.rows(); }

  ModelTerms<float> terms() const { return {size(), log_volume.data(), log_risk.data()}; }

  /// They are found on first use, since a lone column needs none. Threads may call it at once.
  const RunBounds& bounds() const;

  FloatTable precision;  ///< 1/vₖᵢ, with one model in each row.
  std::vector<float> log_volume, log_risk;

 private:
  mutable RunBounds bounds_;
  mutable bool has_bounds_ = false;
  mutable std::mutex guard_;
};

}  // namespace wellposed::detail
