// What lies behind ParallelBeam and FanBeam.
#pragma once

#include "operators/beam/geometry.hpp"
#include "operators/protocol.hpp"

namespace wellposed::detail {

/// Null for any other operator.
template <class T>
const BeamGeometry* find_geometry(const Operator<T>& a);

/// Rejects any other operator, in the name of the function that needs the geometry.
template <class T>
const BeamGeometry& geometry_of(const Operator<T>& a, const char* function) {
  const BeamGeometry* geometry = find_geometry(a);
  require(geometry != nullptr, function, " needs a ParallelBeam or a FanBeam as A");
  return *geometry;
}

/// Applies a real linear map, map(x, y), to columns that may be complex.
template <class T, class Map>
void by_real_parts(const MatrixView<T>& x, MatrixOut<T> y, const Map& map) {
  if constexpr (is_complex<T>) {
    Matrix<double> parts(x.rows(), 2 * x.cols()), images(y.rows(), 2 * y.cols());
    parts << x.real(), x.imag();
    map(parts, images);
    y.real() = images.leftCols(y.cols());
    y.imag() = images.rightCols(y.cols());
  } else {
    map(x, y);
  }
}

}  // namespace wellposed::detail
