#include <Eigen/Eigenvalues>
#include <Eigen/QR>
#include <Eigen/SVD>
#include <stdexcept>

#include "linalg/dense.hpp"

namespace wellposed::detail {

template <class T>
void gemm(double alpha, Op op_a, Columns<T> a, Op op_b, Columns<T> b, double beta, MatrixOut<T> c) {
  if (op_b == Op::none) return serial_gemm<T>(alpha, op_a, a, b, beta, c);
  serial_gemm<T>(alpha, op_a, a, Matrix<T>(b.adjoint()), beta, c);
}

template <class T>
void solve_upper(Op op, Columns<T> r, MatrixOut<T> b) {
  if (op == Op::none) return r.template triangularView<Eigen::Upper>().solveInPlace(b);
  r.adjoint().template triangularView<Eigen::Lower>().solveInPlace(b);
}

template <class T>
Svd<T> svd(Columns<T> a) {
  if (a.size() == 0) return {Matrix<T>(a.rows(), 0), {}, Matrix<T>(a.cols(), 0)};
  const Eigen::BDCSVD<Eigen::MatrixX<T>> result(a, Eigen::ComputeThinU | Eigen::ComputeThinV);
  if (result.info() != Eigen::Success) throw std::runtime_error("the SVD did not converge");
  return {result.matrixU(), result.singularValues(), result.matrixV()};
}

Vector<double> bidiagonal_svd(Vector<double>& diagonal, Vector<double> below) {
  Matrix<double> b = diagonal.asDiagonal();
  b.diagonal(-1) = below;
  const Svd<double> f = svd<double>(b);
  diagonal = f.s;
  return f.U.row(0).transpose();
}

Bidiagonalization bidiagonalize(Matrix<double> a) {
  const Eigen::internal::UpperBidiagonalization<Eigen::MatrixXd> reduced(a);
  auto b = reduced.bidiagonal();
  return {reduced.householder(), b.diagonal<0>().transpose(), b.diagonal<1>().transpose(),
          reduced.householder().diagonal<1>()};
}

Tridiagonalization tridiagonalize(Matrix<double> a) {
  const Eigen::Tridiagonalization<Eigen::MatrixXd> reduced(a);
  return {reduced.packedMatrix(), reduced.diagonal(), reduced.subDiagonal(),
          reduced.householderCoefficients()};
}

template <class T>
Eigensystem<T> hermitian_eigensystem(Matrix<T> a) {
  if (a.size() == 0) return {};
  const Eigen::SelfAdjointEigenSolver<Eigen::MatrixX<T>> result(a);
  if (result.info() != Eigen::Success) {
    throw std::runtime_error("the symmetric eigenproblem did not converge");
  }
  return {result.eigenvalues(), result.eigenvectors()};
}

Eigensystem<double> rough_eigensystem(Matrix<float> a) {
  return hermitian_eigensystem<double>(a.cast<double>());
}

template <class T>
Qr<T>::Qr(Matrix<T> a, Pivoting pivoting) : factors_(std::move(a)) {
  if (factors_.size() == 0) return;
  const auto keep = [&](const auto& qr) {
    factors_ = qr.matrixQR();
    tau_ = qr.hCoeffs().conjugate();
  };
  if (pivoting == Pivoting::none) {
    keep(Eigen::HouseholderQR<Eigen::MatrixX<T>>(factors_));
  } else {
    const Eigen::ColPivHouseholderQR<Eigen::MatrixX<T>> qr(factors_);
    keep(qr);
    pivots_ = qr.colsPermutation().indices();
  }
}

template <class T>
void Qr<T>::apply_q(Op op, MatrixOut<T> c) const {
  if (tau_.size() == 0 || c.size() == 0) return;
  const auto q = Eigen::householderSequence(factors_, tau_);
  if (op == Op::none) {
    c.applyOnTheLeft(q);
  } else {
    c.applyOnTheLeft(q.adjoint());
  }
}

WELLPOSED_FOR_DOUBLE_SCALARS(WELLPOSED_INSTANTIATE_LINALG)

}  // namespace wellposed::detail
