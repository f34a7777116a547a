// The tables of a grid of models, among which posterior.hpp averages.
#pragma once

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

/// Models that all columns share.
struct ModelGrid {
  /// The precisions are held times this, since they fall far below the range of single precision.
  static constexpr double precision_scale = 0x1p90;

  /// Keeps its memory if that is enough.
  void resize(Index models, Index terms);
  Index size() const { return precision.rows(); }

  ModelTerms<float> terms() const { return {size(), log_volume.data(), log_risk.data()}; }

  FloatTable precision;  ///< 1/vₖᵢ, with one model in each row.
  std::vector<float> log_volume, log_risk;
};

}  // namespace wellposed::detail
