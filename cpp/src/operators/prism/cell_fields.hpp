// The field of each cell of a mesh at one station.
//
// That of a prism is an alternating sum of one function over its eight corners (Nagy, Papp and
// Benedek, 2000). Cells share their corners, so each node is evaluated once, and the cells' fields
// are the third differences of those values. That loses about (distance/side)³ times the rounding
// error of a double, relative to the field of so distant a cell.
#pragma once

#include <array>
#include <optional>

#include "core/scalars.hpp"

namespace wellposed::detail {

/// East, north and up.
using Point = std::array<double, 3>;
using Edges = std::array<Vector<double>, 3>;

struct FieldKind {
  double unit;                     ///< The factor of the alternating sum.
  std::optional<Point> direction;  ///< That of the inducing field. Nothing for gravity.
};

/// It belongs to one thread.
class CellFields {
 public:
  /// The edges must outlive it.
  CellFields(const FieldKind& kind, const Edges& edges);

  /// Starts at the lowest layer of cells.
  void begin(const Point& station);

  /// Writes the fields of that layer, row-major over north and east, and moves up to the next.
  void next_layer(double* fields);

 private:
  /// The second differences of the nodes at one height.
  void sum_corners(Index level, double* sums);

  FieldKind kind_;
  const Edges& edges_;
  double station_height_ = 0;
  Index level_ = 0;
  Vector<double> east_, north_, nodes_;  // for each node of a level, padded to whole registers
  Vector<double> below_, above_;
};

}  // namespace wellposed::detail
