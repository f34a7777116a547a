// The scalar types that the library is compiled for, and small helpers on them.
#pragma once

#include <cmath>
#include <limits>
#include <numeric>
#include <vector>

#include "wellposed/core/types.hpp"

// Factorizations work in double precision; operators and iterations also in single.
#define WELLPOSED_FOR_DOUBLE_SCALARS(X) X(double) X(::wellposed::Complex)
#define WELLPOSED_FOR_ALL_SCALARS(X) X(float) WELLPOSED_FOR_DOUBLE_SCALARS(X)

namespace wellposed::detail {

using Eigen::numext::abs2;
using Eigen::numext::conj;

template <class T>
inline constexpr bool is_complex = Eigen::NumTraits<T>::IsComplex;

template <class T>
inline constexpr double epsilon = std::numeric_limits<Real<T>>::epsilon();

inline constexpr double infinity = std::numeric_limits<double>::infinity();

/// A coefficient, computed in double precision, in the precision of the vectors it multiplies.
template <class T>
Real<T> narrow(double value) {
  return static_cast<Real<T>>(value);
}

/// T in double precision.
template <class T>
using Wide = std::conditional_t<is_complex<T>, Complex, double>;

/// A unit by which scaling is exact. It is 1 for a length of zero.
inline double power_of_two_near(double length) {
  return std::isnormal(length) ? std::ldexp(1.0, std::ilogb(length)) : 1;
}

/// Unlike std::clamp, it lets a loop be vectorized.
template <class R>
R clipped(R value, R lower, R upper) {
  const R raised = value < lower ? lower : value;
  return raised > upper ? upper : raised;
}

/// a·b. The built-in complex product checks for NaN, which keeps it out of tight loops.
template <class T>
T times(T a, T b) {
  if constexpr (is_complex<T>) {
    return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
  } else {
    return a * b;
  }
}

/// z, or its real part if T is real.
template <class T>
T as_scalar(Complex z) {
  if constexpr (is_complex<T>) {
    return z;
  } else {
    return static_cast<T>(z.real());
  }
}

/// Complex numbers as twice as many real ones.
inline double* real_parts(Complex* data) { return reinterpret_cast<double*>(data); }
inline const double* real_parts(const Complex* data) {
  return reinterpret_cast<const double*>(data);
}

template <class T>
Eigen::Map<Vector<T>> as_vector(T* data, Index size) {
  return {data, size};
}

template <class T>
Eigen::Map<const Vector<T>> as_vector(const T* data, Index size) {
  return {data, size};
}

template <class T>
std::span<const T> as_span(const Vector<T>& v) {
  return {v.data(), static_cast<std::size_t>(v.size())};
}

inline Index ceil_div(Index a, Index b) { return (a + b - 1) / b; }

using Shape = std::vector<Index>;

/// The number of entries in an array of this shape.
inline Index size_of(std::span<const Index> shape) {
  return std::reduce(shape.begin(), shape.end(), Index{1}, std::multiplies());
}

/// 0, 1, …, count − 1
inline std::vector<Index> first_integers(Index count) {
  std::vector<Index> list(count);
  std::iota(list.begin(), list.end(), 0);
  return list;
}

}  // namespace wellposed::detail
