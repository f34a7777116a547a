#include "spectral/prior_factors.hpp"

#include "core/vectors.hpp"
#include "operators/protocol.hpp"

namespace wellposed::detail {

template <class T>
PriorFactors<T>::PriorFactors(const SvdData<T>& a, Index terms, const Operator<T>& root) {
  Matrix<T> adjoint = product<T>(root, true, a.V.leftCols(terms));
  for (Index i = 0; i < terms; ++i) rescale(a.s[i] / a.s[0], &adjoint(0, i), adjoint.rows());
  const Svd<T> f = svd<T>(adjoint);
  // The columns of C have a norm of at most √n, which sets the size of the rounding errors.
  const double floor = rank_tolerance(adjoint.rows(), terms) * std::sqrt(root.rows());
  const Index rank = count_above(f.s, floor);
  Q = f.V.leftCols(rank);
  d = f.s.head(rank);
  W = rank > 0 ? product<T>(root, false, f.U.leftCols(rank)) : Matrix<T>(root.rows(), 0);
}

template <class T>
SvdData<T> PriorFactors<T>::general_form(const SvdData<T>& a) const {
  SvdData<T> f{Matrix<T>(a.U.rows(), 0), d * a.s[0], W, d.size(), 0, W};
  f.weighting = a.weighting;
  if (f.rank == 0) return f;
  f.U = product<T>(Op::none, a.U.leftCols(a.rank), Q);
  f.Z = product<T>(Op::none, a.V.leftCols(a.rank), a.s.head(a.rank).asDiagonal() * Q);
  return f;
}

#define INSTANTIATE(T) template struct PriorFactors<T>;
WELLPOSED_FOR_DOUBLE_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
