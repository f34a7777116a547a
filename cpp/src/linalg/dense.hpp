// Dense linear algebra. dense_by_lapack.cpp implements it through the LAPACK table and
// dense_by_eigen.cpp through Eigen; a build has one of the two.
//
// These functions may start the BLAS's own threads, which would compete with ours. Inside ours,
// use serial_gemm. Only a stack's large matrices are factorized there, one on each thread.
#pragma once

#include "core/scalars.hpp"

namespace wellposed::detail {

template <class T>
using Columns = std::type_identity_t<const Eigen::Ref<const Matrix<T>>&>;

enum class Op : char { none = 'N', adjoint = 'C' };

/// c = alpha·op(a)·op(b) + beta·c
template <class T>
void gemm(double alpha, Op op_a, Columns<T> a, Op op_b, Columns<T> b, double beta, MatrixOut<T> c);

/// c = alpha·op(a)·b + beta·c, on the calling thread alone.
template <class T>
void serial_gemm(double alpha, Op op_a, Columns<T> a, Columns<T> b, double beta, MatrixOut<T> c);

/// op(a)·b
template <class T>
Matrix<T> product(Op op_a, Columns<T> a, Columns<T> b) {
  Matrix<T> c(op_a == Op::none ? a.rows() : a.cols(), b.cols());
  gemm<T>(1, op_a, a, Op::none, b, 0, c);
  return c;
}

/// b ← op(r)⁻¹b, for the upper triangle of the square matrix r.
template <class T>
void solve_upper(Op op, Columns<T> r, MatrixOut<T> b);

/// a = U diag(s) Vᴴ, with s descending.
template <class T>
struct Svd {
  Matrix<T> U;
  Vector<double> s;
  Matrix<T> V;
};

/// The economy-size SVD.
template <class T>
Svd<T> svd(Columns<T> a);

/// For the square lower bidiagonal matrix with these diagonals, replaces `diagonal` by the singular
/// values and returns the first row of U. Unlike the rest, it starts no threads.
Vector<double> bidiagonal_svd(Vector<double>& diagonal, Vector<double> below);

/// a = Q B Pᵀ with B upper bidiagonal, for an a that is not wide. P is the product of the
/// reflections I − τⱼvvᵀ, where v has 1 at entry j + 1 and after it the rest of row j of
/// `reflectors`.
struct Bidiagonalization {
  Matrix<double> reflectors;
  Vector<double> diagonal, above, tau;
};

Bidiagonalization bidiagonalize(Matrix<double> a);

/// a = Q T Qᵀ with T tridiagonal, from the lower triangle of a symmetric a. Q is the product of the
/// reflections I − τⱼvvᵀ, where v has 1 at entry j + 1 and after it the rest of column j of
/// `reflectors`.
struct Tridiagonalization {
  Matrix<double> reflectors;
  Vector<double> diagonal, below, tau;
};

Tridiagonalization tridiagonalize(Matrix<double> a);

/// a = vectors · diag(values) · vectorsᴴ
template <class T>
struct Eigensystem {
  Vector<double> values;
  Matrix<T> vectors;
};

/// Reads the lower triangle only.
template <class T>
Eigensystem<T> hermitian_eigensystem(Matrix<T> a);

/// The same to single precision, which takes LAPACK half the time.
Eigensystem<double> rough_eigensystem(Matrix<float> a);

enum class Pivoting { none, columns };

/// Householder QR, AP = QR, with the square Q kept as its reflectors.
template <class T>
class Qr {
 public:
  explicit Qr(Matrix<T> a, Pivoting pivoting = Pivoting::none);

  /// c ← op(Q)·c
  void apply_q(Op op, MatrixOut<T> c) const;

  /// Q·[c; 0]
  Matrix<T> expand(Columns<T> c) const {
    Matrix<T> padded = Matrix<T>::Zero(factors_.rows(), c.cols());
    padded.topRows(c.rows()) = c;
    apply_q(Op::none, padded);
    return padded;
  }

  Matrix<T> thin_q() const { return expand(Matrix<T>::Identity(tau_.size(), tau_.size())); }

  /// The columns of Q after those of thin_q().
  Matrix<T> complement() const {
    const Index m = factors_.rows();
    return expand(Matrix<T>(Matrix<T>::Identity(m, m).rightCols(m - tau_.size())));
  }

  /// With pivoting: how many diagonal entries of R exceed `tolerance` times the first.
  Index rank(double tolerance) const {
    Index count = 0;
    for (Index k = 0; k < tau_.size(); ++k) {
      if (std::abs(factors_(k, k)) > tolerance * std::abs(factors_(0, 0))) ++count;
    }
    return count;
  }

  /// With pivoting: P·x
  Matrix<T> unpivot(Columns<T> x) const {
    Matrix<T> result(x.rows(), x.cols());
    for (Index j = 0; j < x.cols(); ++j) {
      for (Index i = 0; i < x.rows(); ++i) result(pivots_[i], j) = x(i, j);
    }
    return result;
  }

  Matrix<T> r() const {
    return factors_.topRows(tau_.size()).template triangularView<Eigen::Upper>();
  }

 private:
  Matrix<T> factors_;
  Vector<T> tau_;
  Vector<int> pivots_;
};

#define WELLPOSED_INSTANTIATE_LINALG(T)                                                \
  template void gemm<T>(double, Op, Columns<T>, Op, Columns<T>, double, MatrixOut<T>); \
  template void solve_upper<T>(Op, Columns<T>, MatrixOut<T>);                          \
  template Svd<T> svd<T>(Columns<T>);                                                  \
  template Eigensystem<T> hermitian_eigensystem(Matrix<T>);                            \
  template class Qr<T>;

}  // namespace wellposed::detail
