// Norms that neither overflow nor underflow, and the search for NaN.
#pragma once

#include "core/errors.hpp"
#include "core/scalars.hpp"

namespace wellposed::detail {

// Squares between these sum with no overflow, and with no loss to underflow.
inline constexpr double least_safe_square = 1e-250;
inline constexpr double greatest_safe_square = 1e300;

inline bool is_safe_square(double square) {
  return least_safe_square < square && square < greatest_safe_square;
}

/// The 2-norm of `size` consecutive numbers, accumulated in double precision.
template <class T>
double norm(const T* data, Index size);

/// The 2-norm of a contiguous vector, or the Frobenius norm of a contiguous matrix.
template <class Derived>
double norm(const Eigen::MatrixBase<Derived>& a) {
  static_assert(Derived::InnerStrideAtCompileTime == 1);
  return norm(a.derived().data(), a.size());
}

template <class T>
bool all_finite(const T* data, Index size);

template <class T>
bool all_finite(const MatrixView<T>& a);

template <class T>
void require_finite(const MatrixView<T>& a, const char* name) {
  require(all_finite(a), name, " contains NaN or Inf");
}

}  // namespace wellposed::detail
