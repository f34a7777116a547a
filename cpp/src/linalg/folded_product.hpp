// The two products of a batch, for a basis whose vectors are each even or odd about their middle.
//
// A centrosymmetric matrix has such singular vectors, and a symmetric blur is such a matrix. The
// even vectors see only the even part of b, and the odd ones only its odd part. Half of the rows
// determine each part, so both products take half of the arithmetic.
#pragma once

#include "linalg/panel_product.hpp"
#include "linalg/parities.hpp"

namespace wellposed::detail {

/// It belongs to one thread and to one v, of which it keeps a packed copy.
class FoldedProducts {
 public:
  /// c = panelᵀ·u
  void project(const DoubleRow* panel, const MatrixView<double>& u, const Parities& parities,
               double* c, Index c_stride, Upcoming upcoming);

  /// x = v·cᵀ, for a v with at least 2·tile_width rows.
  void expand(const MatrixView<double>& v, const Parities& parities, const MatrixView<double>& c,
              MatrixOut<double> x);

 private:
  TileRows<double> folded_;
  Expansion of_even_, of_odd_;
  Matrix<double> gathered_;
};

}  // namespace wellposed::detail
