#include <algorithm>
#include <numeric>

#include "core/reductions.hpp"
#include "spectral/factors.hpp"
#include "spectral/low_rank.hpp"

namespace wellposed {
namespace detail {
namespace {

/// Whether a equals its adjoint up to the rounding of its entries.
template <class T>
bool is_hermitian(Columns<T> a) {
  if (a.rows() != a.cols()) return false;
  constexpr Index tile = 32;  // a tile and its mirror image stay in cache together
  for (Index j = 0; j < a.cols(); j += tile) {
    for (Index i = j; i < a.rows(); i += tile) {
      const Index height = std::min(tile, a.rows() - i), width = std::min(tile, a.cols() - j);
      const auto lower = a.block(i, j, height, width), upper = a.block(j, i, width, height);
      const double gap = (lower - upper.adjoint()).cwiseAbs().sum();
      if (!(gap <= 4 * epsilon<T> * lower.cwiseAbs().sum())) return false;
    }
  }
  return true;
}

/// A Hermitian matrix's singular values are the moduli of its eigenvalues.
template <class T>
Svd<T> svd_from(const Eigensystem<T>& eigen) {
  const Index n = eigen.values.size();
  std::vector<Index> order(static_cast<std::size_t>(n));
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, std::greater(),
                           [&](Index i) { return std::abs(eigen.values[i]); });
  Svd<T> result{Matrix<T>(n, n), Vector<double>(n), Matrix<T>(n, n)};
  for (Index k = 0; const Index i : order) {
    result.s[k] = std::abs(eigen.values[i]);
    result.V.col(k) = eigen.vectors.col(i);
    result.U.col(k++) = (eigen.values[i] < 0 ? -1.0 : 1.0) * eigen.vectors.col(i);
  }
  return result;
}

template <class T>
Svd<T> decompose_columns(Columns<T> a, double tolerance, bool full) {
  if (!full) {
    if (auto low_rank = low_rank_svd<T>(a, tolerance)) return std::move(*low_rank);
  }
  return is_hermitian<T>(a) ? svd_from(hermitian_eigensystem<T>(a)) : svd<T>(a);
}

}  // namespace

double rank_tolerance(Index rows, Index cols, double precision) {
  // The computed σ₂ of a constant matrix, the worst case met, is about 0.1·max(m, n)·ε·σ₁.
  const double arithmetic = std::max(8.0, static_cast<double>(std::max(rows, cols)) / 4);
  return std::max(arithmetic * epsilon<double>, 2 * precision);
}

template <class T>
Svd<T> decompose(const MatrixView<T>& a, double tolerance, bool full) {
  const auto columns = [](const MatrixView<T>& view) {
    return Eigen::Map<const Matrix<T>, 0, Eigen::OuterStride<>>(
        view.data(), view.rows(), view.cols(), Eigen::OuterStride<>(view.colStride()));
  };
  if (a.rowStride() == 1 && a.colStride() >= a.rows()) {
    return decompose_columns<T>(columns(a), tolerance, full);
  }
  if (a.colStride() != 1 || a.rowStride() < a.cols()) {
    return decompose_columns<T>(Matrix<T>(a), tolerance, full);
  }
  // Row-major storage holds Aᵀ = U S Vᴴ, so A = V̄ S Ūᴴ.
  Svd<T> t = decompose_columns<T>(columns(a.transposed()), tolerance, full);
  if constexpr (is_complex<T>) {
    t.U = t.U.conjugate();
    t.V = t.V.conjugate();
  }
  return {std::move(t.V), std::move(t.s), std::move(t.U)};
}

}  // namespace detail

using namespace detail;

template <class T>
Factorization<T>::Factorization(const MatrixView<T>& a, const FactorOptions& options) {
  require(a.size() > 0, "A must not be empty, got shape (", a.rows(), ", ", a.cols(), ")");
  require_finite(a, "A");
  const double tolerance = rank_tolerance(a.rows(), a.cols(), options.precision);
  auto [U, s, V] = decompose(a, tolerance, options.full);
  require(s.allFinite(), "the norm of A overflows; rescale it");
  const Index rank = s.size() == 0 ? 0 : count_above(s, tolerance * s[0]);
  if (!options.full) {
    U.conservativeResize(Eigen::NoChange, rank);
    s.conservativeResize(rank);
    V.conservativeResize(Eigen::NoChange, rank);
  }
  factors_ =
      std::make_shared<Factors<T>>(Factors<T>{std::move(U), std::move(s), std::move(V), rank});
}

template <class T>
Factorization<T>::Factorization(std::shared_ptr<const Factors<T>> factors)
    : factors_(std::move(factors)) {}

template <class T>
Index Factorization<T>::rows() const {
  return factors_->U.rows();
}

template <class T>
Index Factorization<T>::cols() const {
  return factors_->V.rows();
}

template <class T>
Index Factorization<T>::rank() const {
  return factors_->rank;
}

template <class T>
MatrixView<T> Factorization<T>::U() const {
  return factors_->U;
}

template <class T>
std::span<const double> Factorization<T>::s() const {
  return {factors_->s.data(), static_cast<std::size_t>(factors_->s.size())};
}

template <class T>
MatrixView<T> Factorization<T>::V() const {
  return factors_->V;
}

#define INSTANTIATE(T)             \
  template class Factorization<T>; \
  template Svd<T> detail::decompose(const MatrixView<T>&, double, bool);
WELLPOSED_FOR_DOUBLE_SCALARS(INSTANTIATE)

}  // namespace wellposed
