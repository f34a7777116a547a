// The few checks that the C++ tests need. A test is a program that fails by its exit status.
#pragma once

#include <cstdio>
#include <cstdlib>
#include <stdexcept>

#include "wellposed/wellposed.hpp"

#define CHECK(...)                                                                   \
  do {                                                                               \
    if (!(__VA_ARGS__)) {                                                            \
      std::fprintf(stderr, "%s:%d: failed: %s\n", __FILE__, __LINE__, #__VA_ARGS__); \
      std::exit(EXIT_FAILURE);                                                       \
    }                                                                                \
  } while (false)

template <class A, class B>
bool close(const A& actual, const B& expected, double tolerance = 1e-10) {
  return (actual - expected).norm() <= tolerance * expected.norm();
}

template <class F>
bool rejects(const F& f) {
  try {
    f();
  } catch (const std::invalid_argument&) {
    return true;
  }
  return false;
}

/// The matrix of an operator, which must agree with that of its adjoint.
template <class T>
Eigen::MatrixX<T> entries(const wellposed::Operator<T>& a) {
  using Dense = Eigen::MatrixX<T>;
  Dense result(a.rows(), a.cols()), adjoint(a.cols(), a.rows());
  a.apply(Dense(Dense::Identity(a.cols(), a.cols())), result);
  a.apply_adjoint(Dense(Dense::Identity(a.rows(), a.rows())), adjoint);
  CHECK(close(adjoint.adjoint(), result));
  return result;
}

/// Tikhonov's solution. Only a test that includes <Eigen/Cholesky> can use it.
template <class Dense = Eigen::MatrixXd>
Eigen::VectorXd normal_equations(const std::type_identity_t<Dense>& a, const Eigen::MatrixXd& l,
                                 const Eigen::VectorXd& b, double lam) {
  return Dense(a.transpose() * a + lam * lam * l.transpose() * l).llt().solve(a.transpose() * b);
}

/// A discretized smoothing kernel, of numerical rank near 40 whatever its size.
inline Eigen::MatrixXd smoothing_matrix(Eigen::Index m, Eigen::Index n) {
  return Eigen::MatrixXd::NullaryExpr(m, n, [=](Eigen::Index i, Eigen::Index j) {
    const double gap = static_cast<double>(i) / m - static_cast<double>(j) / n;
    return std::exp(-50 * gap * gap) / n;
  });
}
