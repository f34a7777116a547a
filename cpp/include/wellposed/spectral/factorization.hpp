// A = U diag(s) Vᴴ, computed once and reused for any number of solves.
#pragma once

#include <memory>

#include "wellposed/operators/operator.hpp"

namespace wellposed {

namespace detail {
template <class T>
struct SvdData;
}

struct FactorOptions {
  /// Keep all min(m, n) singular triplets, also those beyond the numerical rank.
  bool full = false;
  /// The relative precision of A's entries, if they were rounded more coarsely than a double.
  double precision = 0;
};

/// T is double or Complex. A factorization is immutable and does not refer to A; copies share it.
template <class T>
class Factorization {
 public:
  using Scalar = T;

  explicit Factorization(const MatrixView<T>& a, const FactorOptions& options = {});

  /// For the penalty ‖Lx‖. Then s holds the finite generalized singular values, AV = U diag(s) and
  /// LV has orthonormal columns. The null space of L is fitted exactly, and rank() does not count
  /// it.
  Factorization(const MatrixView<T>& a, const Operator<T>& l, const FactorOptions& options = {});

  Index rows() const;
  Index cols() const;

  /// How many singular values stand above rounding error. Solvers use these alone.
  Index rank() const;

  MatrixView<T> U() const;
  std::span<const double> s() const;
  MatrixView<T> V() const;

  // For the library's own use.
  explicit Factorization(std::shared_ptr<const detail::SvdData<T>> factors);
  const detail::SvdData<T>& factors() const { return *factors_; }

 private:
  std::shared_ptr<const detail::SvdData<T>> factors_;
};

template <class Derived>
Factorization<typename Derived::Scalar> factorize(const Eigen::MatrixBase<Derived>& a,
                                                  const FactorOptions& options = {}) {
  return Factorization<typename Derived::Scalar>(a, options);
}

template <class T>
Factorization<T> factorize(MatrixIn<T> a, const Operator<T>& l, const FactorOptions& options = {}) {
  return Factorization<T>(a, l, options);
}

/// For an operator, which is formed as a dense matrix first.
template <class T>
Factorization<T> factorize(const Operator<T>& a, const FactorOptions& options = {});

template <class T>
Factorization<T> factorize(const Operator<T>& a, const Operator<T>& l,
                           const FactorOptions& options = {});

}  // namespace wellposed
