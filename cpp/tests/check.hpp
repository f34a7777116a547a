// What the C++ tests share. A test is a TEST in the folder of the part that it tests.
#pragma once

#include <stdexcept>

#include "wellposed/wellposed.hpp"

/// Defined in main.cpp.
bool register_test(const char* file, const char* name, void (*run)());

#define TEST(name)                                                                 \
  static void test_##name();                                                       \
  static const bool has_test_##name = register_test(__FILE__, #name, test_##name); \
  static void test_##name()

struct Failure {
  const char* file;
  int line;
  const char* condition;
};

/// Thrown by a test that cannot run here.
struct Skip {
  const char* reason;
};

#define CHECK(...)                                                       \
  do {                                                                   \
    if (!(__VA_ARGS__)) throw Failure{__FILE__, __LINE__, #__VA_ARGS__}; \
  } while (false)

using namespace wellposed;
using Eigen::MatrixXcd, Eigen::MatrixXd, Eigen::VectorXcd, Eigen::VectorXd;

/// A lower bound.
inline constexpr double zero[] = {0};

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

/// Tikhonov's solution, by Cholesky's method. Defined in main.cpp.
VectorXd normal_equations(const MatrixXd& a, const MatrixXd& l, const VectorXd& b, double lam);

/// A discretized smoothing kernel, of numerical rank near 40 whatever its size.
inline Eigen::MatrixXd smoothing_matrix(Eigen::Index m, Eigen::Index n) {
  return Eigen::MatrixXd::NullaryExpr(m, n, [=](Eigen::Index i, Eigen::Index j) {
    const double gap = static_cast<double>(i) / m - static_cast<double>(j) / n;
    return std::exp(-50 * gap * gap) / n;
  });
}
