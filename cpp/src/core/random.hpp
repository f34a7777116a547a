#pragma once

#include <cmath>
#include <cstdint>
#include <numbers>

#include "wellposed/core/types.hpp"

namespace wellposed::detail {

/// The SplitMix64 generator. Unlike <random>'s distributions it gives the same numbers everywhere.
class Random {
 public:
  explicit Random(std::uint64_t seed = 0) : state_(seed) {}

  std::uint64_t bits() {
    std::uint64_t z = state_ += 0x9e3779b97f4a7c15;
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9;
    z = (z ^ (z >> 27)) * 0x94d049bb133111eb;
    return z ^ (z >> 31);
  }

  /// Uniform, with mean 0 and variance 1.
  double centered() {
    constexpr double root_12 = 3.4641016151377544;
    return (uniform() - 0.5) * root_12;
  }

  /// Standard normal, by Box and Muller's method.
  double normal() {
    const double radius = std::sqrt(-2 * std::log(1 - uniform()));
    return radius * std::cos(2 * std::numbers::pi * uniform());
  }

  template <class T>
  Matrix<T> matrix(Index rows, Index cols) {
    Matrix<T> a(rows, cols);
    for (Index i = 0; i < a.size(); ++i) a.data()[i] = static_cast<Real<T>>(centered());
    return a;
  }

 private:
  /// From 0 up to 1.
  double uniform() { return static_cast<double>(bits() >> 11) * 0x1p-53; }

  std::uint64_t state_;
};

/// A fixed vector that is rich in the leading singular vectors of almost any matrix. Those of a
/// matrix with no negative entries have no sign change, so it leans to the positive side.
template <class T>
Vector<T> generic_vector(Index size) {
  Random random;
  Vector<T> v(size);
  for (Index i = 0; i < size; ++i) v[i] = static_cast<Real<T>>(random.centered()) + Real<T>(0.5);
  return v;
}

}  // namespace wellposed::detail
