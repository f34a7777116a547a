// The gravity and the magnetic field of a mesh of rectangular prisms.
#pragma once

#include "wellposed/operators/handle.hpp"

namespace wellposed {

/// Lengths are in metres. x is row-major, with the shape (up, north, east). An operator keeps
/// copies.
struct PrismMesh {
  std::span<const double> east, north, up;  ///< The edges of the cells, in increasing order.
  /// One for each cell, and false for air, in which `solve` leaves x zero. Empty means all true.
  std::span<const bool> active = {};
};

/// The Earth's own field, which magnetizes the cells.
struct InducingField {
  double strength;     ///< In nT.
  double inclination;  ///< In degrees below the horizontal.
  double declination;  ///< In degrees east of north.
};

// `stations` has a row for each: east, north and up. If they lie at one height, on a grid with the
// cells' own even spacing, the products go by FFT. Otherwise the operator holds its dense matrix.

/// From the density in kg/m³ to the downward gravity in mGal.
class Gravity final : public detail::Handle<double> {
 public:
  Gravity(MatrixIn<double> stations, const PrismMesh& mesh);
};

/// From the susceptibility in SI units to the total-field anomaly in nT. The cells do not affect
/// each other, and have no remanence. No station may lie in or on an active cell.
class Magnetic final : public detail::Handle<double> {
 public:
  Magnetic(MatrixIn<double> stations, const PrismMesh& mesh, const InducingField& field);
};

}  // namespace wellposed
