// A pivoted QR of the stacked matrices, then a CS decomposition of its Q by Van Loan's method.
#include "spectral/gsvd.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/copy.hpp"
#include "core/reductions.hpp"
#include "spectral/svd_data.hpp"

namespace wellposed::detail {
namespace {

/// The SVD with a square V, and zeros for the singular values that a wide matrix lacks.
template <class T>
Svd<T> svd_with_null_space(Columns<T> a) {
  Svd<T> f = svd<T>(a);
  const Index missing = a.cols() - f.s.size();
  if (missing == 0) return f;
  const Matrix<T> null = Qr<T>(f.V).complement();
  f.V.conservativeResize(Eigen::NoChange, a.cols());
  f.V.rightCols(missing) = null;
  f.s.conservativeResizeLike(Vector<double>::Zero(a.cols()));
  return f;
}

/// For orthonormal columns [Q₁; Q₂], finds Q₁ = U C Wᴴ and Q₂ = V S Wᴴ, with W in `X`.
///
/// An SVD finds a direction accurately only from the block in which it is short. So the SVD of Q₁
/// settles the directions with c ≤ 1/√2, and one of what is left of Q₂ settles the others.
template <class T>
GSVD<T> cosine_sine(Columns<T> top, Columns<T> bottom) {
  const Index r = top.cols();
  const Index v_count = std::min(bottom.rows(), r);
  auto [U, c, W] = svd_with_null_space<T>(top);
  const Index large = count_above(c, std::numbers::sqrt2 / 2);
  const Index small = r - large;

  // Reversed, so that the long and therefore orthogonal columns of Q₂W come first.
  const Qr<T> qr(product<T>(Op::none, bottom, Matrix<T>(W.rowwise().reverse())));
  const Matrix<T> R = qr.r();
  const Svd<T> rest = svd_with_null_space<T>(R.bottomRightCorner(v_count - small, large));
  Vector<double> s(r);
  Matrix<T> rotation = Matrix<T>::Zero(v_count, v_count);
  for (Index k = 0; k < small; ++k) {
    s[k] = std::abs(R(k, k));
    rotation(k, k) = R(k, k) / s[k];
  }
  s.tail(large) = rest.s;
  s.reverseInPlace();
  rotation.bottomRightCorner(v_count - small, v_count - small) = rest.U;

  const Matrix<T> mix = rest.V.reverse();
  W.leftCols(large) = product<T>(Op::none, W.leftCols(large), mix);
  U.leftCols(large) =
      product<T>(Op::none, U.leftCols(large), Matrix<T>(c.head(large).asDiagonal() * mix));
  for (Index k = 0; k < large; ++k) {
    c[k] = norm(U.col(k));
    U.col(k) /= c[k];
  }
  return {std::move(U), qr.expand(rotation).rowwise().reverse(), std::move(W), std::move(c),
          std::move(s)};
}

}  // namespace

template <class T>
InvertedGsvd<T> inverted_gsvd(const MatrixView<T>& a, const MatrixView<T>& l, double precision) {
  require(a.cols() == l.cols(), "L must have ", a.cols(), " columns, like A; got ", l.cols());
  const Index m = a.rows(), p = l.rows(), n = a.cols();
  // Rounding errors are relative to the stack, so each matrix is first brought to unit norm.
  Matrix<T> stack(m + p, n);
  const auto place = [&](const MatrixView<T>& block, Index row) {
    const Matrix<T> copy = copy_of(block);
    const double size = norm(copy);
    const double unit = size > 0 ? size : 1;
    stack.middleRows(row, block.rows()) = copy * (1 / unit);
    return unit;
  };
  const double a_unit = place(a, 0);
  const double l_unit = place(l, m);
  const Qr<T> qr(std::move(stack), Pivoting::columns);
  const Index r = qr.rank(rank_tolerance(m + p, n, precision));
  const Matrix<T> Q = qr.expand(Matrix<T>::Identity(r, r));
  const Matrix<T> R = qr.r().topRows(r);
  InvertedGsvd<T> f{cosine_sine<T>(Q.topRows(m), Q.bottomRows(p))};
  if (r == n) {
    f.Y = f.X;
    solve_upper<T>(Op::none, R, f.Y);
    f.Y = qr.unpivot(f.Y);
  }
  f.X = qr.unpivot(product<T>(Op::adjoint, R, f.X));

  // The rows of missing data are zero, and the QR of the stack fills them with rounding error.
  Index rows_in_use = 0;
  for (Index i = 0; i < m; ++i) rows_in_use += !a.row(i).isZero(0);

  // Direction k adds cₖ‖xₖ‖ to A, whose norm is now 1 at the most.
  for (Index k = 0; k < std::min(f.U.cols(), rows_in_use); ++k) {
    const double noise = std::max(rank_tolerance(m, n, precision), epsilon<T> / norm(f.X.col(k)));
    if (f.seen == k && f.c[k] > noise) ++f.seen;
  }
  for (Index k = 0; k < r; ++k) {
    const double length = std::hypot(a_unit * f.c[k], l_unit * f.s[k]);
    f.c[k] *= a_unit / length;
    f.s[k] *= l_unit / length;
    if (k > 0) {  // rounding may have broken the order, by a unit in the last place
      f.c[k] = std::min(f.c[k], f.c[k - 1]);
      f.s[k] = std::max(f.s[k], f.s[k - 1]);
    }
    f.X.col(k) *= length;
    if (r == n) f.Y.col(k) *= 1 / length;
  }
  return f;
}

}  // namespace wellposed::detail

namespace wellposed {

template <class T>
GSVD<T> gsvd(const MatrixView<T>& a, MatrixIn<T> l) {
  detail::require(a.size() > 0 && l.size() > 0, "A and L must not be empty");
  detail::require_finite(a, "A");
  detail::require_finite(l, "L");
  return detail::inverted_gsvd(a, l, 0);
}

#define INSTANTIATE(T)                                                         \
  template GSVD<T> gsvd(const MatrixView<T>&, MatrixIn<T>);                    \
  template detail::InvertedGsvd<T> detail::inverted_gsvd(const MatrixView<T>&, \
                                                         const MatrixView<T>&, double);
WELLPOSED_FOR_DOUBLE_SCALARS(INSTANTIATE)

}  // namespace wellposed
