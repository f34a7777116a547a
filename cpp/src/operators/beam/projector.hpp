// Products with the matrix of ray lengths, which is never stored.
#pragma once

#include "core/scratch.hpp"
#include "operators/beam/quartet_projector.hpp"

namespace wellposed::detail {

/// R is float or double. Threads may share one.
template <class R>
class Projector {
 public:
  /// The geometry must outlive it.
  explicit Projector(const BeamGeometry& geometry);

  /// y = Ax or Aᵀx. The columns share the work of the geometry, a few at a time.
  void multiply(bool adjoint, const MatrixView<R>& x, MatrixOut<R> y) const;

  /// Roughly the multiply-adds that take as long as a product with one column.
  static double cost(const BeamGeometry& geometry) {
    return static_cast<double>(geometry.size()) * static_cast<double>(geometry.n);
  }

 private:
  double cost() const { return cost(geometry_); }

  template <int Slices>
  void project(const MatrixView<R>& x, MatrixOut<R> y) const;
  template <int Slices>
  void project_band(const Band<R, Slices>& band, int part, int parts, MatrixOut<R> y) const;

  template <int Slices>
  void back_project(const MatrixView<R>& y, MatrixOut<R> x) const;
  template <int Slices>
  void back_project_band(const Band<R, Slices>& band, const MatrixView<R>& y, const R* teeth) const;

  const BeamGeometry& geometry_;
  RayGroups groups_;
  QuartetProjector<R> quartets_;
  ScratchPool bands_, teeth_;
};

}  // namespace wellposed::detail
