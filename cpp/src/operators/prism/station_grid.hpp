// Stations at one height, spaced as the cells are. The field of each layer of cells is then a
// convolution, and no matrix is needed.
#pragma once

#include "operators/prism/cell_fields.hpp"
#include "operators/protocol.hpp"

namespace wellposed::detail {

struct StationGrid {
  /// Nothing unless there are enough stations for the FFT to win, on a grid that they fill well
  /// enough.
  static std::optional<StationGrid> of(const MatrixView<double>& stations, const Edges& edges);

  /// Whether each place has exactly one station.
  bool is_full() const;

  Point corner;  ///< The south-western place.
  Index rows, cols;
  std::vector<Index> places;  ///< For each station, row-major.
};

/// The operator for such stations.
Shared<double> layer_convolutions(const StationGrid& grid, const Edges& edges,
                                  const FieldKind& kind, const std::vector<Index>& inactive);

/// Σᵢ factorsᵢ·Aᵢⱼ² for each cell j, active or not.
Vector<double> column_squares(const StationGrid& grid, const Edges& edges, const FieldKind& kind,
                              const Vector<double>& factors);

}  // namespace wellposed::detail
