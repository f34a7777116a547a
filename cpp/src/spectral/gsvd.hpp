// The generalized SVD, with what a solver needs beside it.
#pragma once

#include "linalg/dense.hpp"
#include "wellposed/spectral/gsvd.hpp"

namespace wellposed::detail {

template <class T>
struct InvertedGsvd : GSVD<T> {
  Matrix<T> Y = {};  ///< XᴴY = I, so AY = UC and LY = VS. Only if r = n.
  Index seen = 0;    ///< How many of the c stand above the rounding error of A.
};

/// `precision` is that of A's entries, if it is coarser than a double's.
template <class T>
InvertedGsvd<T> inverted_gsvd(const MatrixView<T>& a, const MatrixView<T>& l, double precision);

}  // namespace wellposed::detail
