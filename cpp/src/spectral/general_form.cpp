// Factorizations for a penalty ‖Lx‖.
#include <algorithm>

#include "core/copy.hpp"
#include "core/reductions.hpp"
#include "operators/composite.hpp"
#include "operators/priors.hpp"
#include "spectral/gsvd.hpp"
#include "spectral/prior_factors.hpp"
#include "spectral/separable_inverse.hpp"
#include "spectral/svd_data.hpp"
#include "wellposed/operators/matrices.hpp"

namespace wellposed::detail {
namespace {

template <class T>
Matrix<T> side_by_side(Columns<T> left, Columns<T> right) {
  Matrix<T> both(left.rows(), left.cols() + right.cols());
  both.leftCols(left.cols()) = left;
  both.rightCols(right.cols()) = right;
  return both;
}

/// The SVD of Ā, which may take the low-rank path.
template <class T>
SvdData<T> by_standard_form(const MatrixView<T>& a, const InversePenalty<T>& l,
                            const FactorOptions& options) {
  const Index m = a.rows(), nullity = l.null.cols();
  Matrix<T> a_adjoint = copy_of(a.transposed());
  if constexpr (is_complex<T>) a_adjoint = a_adjoint.conjugate();
  const NullPart<T> null(*transpose<T>(std::make_shared<Dense<T>>(a_adjoint), true), l);

  // In the basis of the QR of AN, removing the null part is dropping the first rows.
  Matrix<T> bar = product(*l.inverse, true, a_adjoint).adjoint();
  const double noise = 4 * std::max(epsilon<T>, options.precision) * norm(bar);
  null.qr.apply_q(Op::adjoint, bar);
  SvdData<T> f = truncated_svd<T>(bar.bottomRows(m - nullity), options, noise);
  // A square inverse has columns of zeros, whose singular values are none of the problem's.
  const Index count = std::min(f.s.size(), a.cols() - nullity);
  f.s.conservativeResize(count);
  for (Matrix<T>* vectors : {&f.U, &f.V}) vectors->conservativeResize(Eigen::NoChange, count);

  Matrix<T> U = Matrix<T>::Zero(m, nullity + f.s.size());
  U.topLeftCorner(nullity, nullity).setIdentity();
  U.bottomRightCorner(m - nullity, f.s.size()) = f.U;
  null.qr.apply_q(Op::none, U);
  Matrix<T> V = product(*l.inverse, false, f.V);
  null.project(false, V);
  Matrix<T> Z = product<T>(Op::none, a_adjoint, U);
  return {std::move(U), f.s, side_by_side<T>(null.X, V), f.rank, nullity, std::move(Z)};
}

template <class T>
SvdData<T> by_gsvd(const MatrixView<T>& a, const Matrix<T>& l, const FactorOptions& options) {
  const Index n = a.cols();
  const Vector<double> l_values = svd<T>(l).s;
  const Index nullity = n - count_above(l_values, rank_tolerance(l.rows(), n) * l_values[0]);
  const InvertedGsvd<T> g = inverted_gsvd<T>(a, l, options.precision);
  if (g.X.cols() < n || g.seen < nullity) throw NotUnique();

  const Index kept = options.full ? g.U.cols() : g.seen;
  SvdData<T> f{g.U.leftCols(kept),
               Vector<double>(kept - nullity),
               g.Y.leftCols(kept),
               g.seen - nullity,
               nullity,
               g.X.leftCols(kept) * g.c.head(kept).asDiagonal()};
  for (Index k = 0; k < kept; ++k) {
    f.V.col(k) *= 1 / (k < nullity ? g.c[k] : g.s[k]);
    if (k >= nullity) f.s[k - nullity] = g.c[k] / g.s[k];
  }
  return f;
}

}  // namespace

template <class T>
SvdData<T> general_form(const MatrixView<T>& a, const Operator<T>& l,
                        const FactorOptions& options) {
  if (const auto* prior = dynamic_cast<const HasRoot<T>*>(&Access::body(l))) {
    const SvdData<T> plain = truncated_svd(a, options);
    return plain.rank > 0 ? PriorFactors<T>(plain, plain.rank, *prior->root).general_form(plain)
                          : plain;
  }
  if constexpr (!is_complex<T>) {
    if (const auto separable = invert_separable(l, formable_condition))
      return by_standard_form(a, *separable, options);
  }
  if (const auto banded = invert_banded(l, formable_condition)) {
    return by_standard_form(a, *banded, options);
  }
  return by_gsvd<T>(a, entries_of(l), options);
}

#define INSTANTIATE(T) \
  template SvdData<T> general_form(const MatrixView<T>&, const Operator<T>&, const FactorOptions&);
WELLPOSED_FOR_DOUBLE_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
