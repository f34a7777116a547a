// The singular values of a block in which each column has a matrix of its own.
//
// All columns have the same number of entries. Those beyond a column's rank repeat its last
// singular value, and count for nothing.
#pragma once

#include "choice/lane_values.hpp"
#include "core/tile.hpp"
#include "spectral/singular_values.hpp"

namespace wellposed::detail {

/// It belongs to one thread.
class OwnValues {
 public:
  void resize(Index size, Index columns);

  /// Takes the descending σ of one tile, and any ‖vᵢ‖. Each rank is at least 1. `filtered_data` is
  /// how many data lie outside the null space of L.
  void set_tile(Queue columns, const DoubleRow* sigma, const DoubleRow* gains,
                const DoubleRow& rank, double filtered_data);

  Index size() const { return size_; }
  Index rank(Index column) const { return static_cast<Index>(summary_(rank_row, column)); }
  double unit(Index column) const { return summary_(unit_row, column); }
  double centre(Index column) const { return summary_(centre_row, column); }
  double outside_count(Index column) const { return summary_(outside_row, column); }
  double smallest_sigma(Index column) const { return exact_(size_ - 1, column); }

  /// These three last until their next call.
  ExactLanes<DoubleRow> exact(Queue columns) const;
  RoundedLanes<FloatRow> rounded(Queue columns) const;
  const SingularValues& select(Index column) const;

 private:
  enum SummaryRow { rank_row, unit_row, centre_row, outside_row, summary_rows };

  Index size_ = 0;
  // These hold the fields of ExactLanes and of RoundedLanes, in their order.
  TiledMatrix<double> exact_;
  TiledMatrix<float> rounded_;
  TiledMatrix<double> gains_, summary_;
  mutable SingularValues selected_{{}};
  mutable std::vector<double> one_column_;
};

}  // namespace wellposed::detail
