#include "spectral/symmetry.hpp"

#include <algorithm>
#include <numbers>

#include "operators/norm.hpp"
#include "wellposed/operators/matrices.hpp"

namespace wellposed::detail {
namespace {

/// Whether a square matrix equals image(i, j) to within `allowed`. A mismatch usually
/// shows in the first tile.
template <class T, class Image>
bool equals(Columns<T> a, double allowed, const Image& image) {
  constexpr Index tile = 32;  // a tile and its mirror image stay in cache together
  const Index n = a.rows();
  const double scale = 1 / allowed;
  double gap = 0;
  for (Index left = 0; left < n; left += tile) {
    for (Index top = 0; top < n; top += tile) {
      for (Index j = left; j < std::min(n, left + tile); ++j) {
        for (Index i = top; i < std::min(n, top + tile); ++i) {
          gap += abs2(scale * (a(i, j) - image(i, j)));
        }
      }
      if (!(gap <= 1)) return false;
    }
  }
  return true;
}

/// The eigenvectors of a Hermitian A = JAJ are even or odd, so their upper halves determine them.
template <class T>
Eigensystem<T> by_halves(Columns<T> a) {
  constexpr double root_2 = std::numbers::sqrt2;
  const Index n = a.rows();
  const Index half = n / 2;
  const Index with_middle = n - half;
  const auto mirrored = a.topRightCorner(half, half).rowwise().reverse();
  Matrix<T> even = a.topLeftCorner(with_middle, with_middle);
  even.topLeftCorner(half, half) += mirrored;
  even.bottomLeftCorner(with_middle - half, half) *= root_2;
  const Eigensystem<T> parts[] = {hermitian_eigensystem<T>(std::move(even)),
                                  hermitian_eigensystem<T>(a.topLeftCorner(half, half) - mirrored)};

  Eigensystem<T> whole{Vector<double>(n), Matrix<T>(n, n)};
  Index k = 0;
  for (const bool odd : {false, true}) {
    const Eigensystem<T>& part = parts[odd ? 1 : 0];
    for (Index j = 0; j < part.values.size(); ++j, ++k) {
      auto v = whole.vectors.col(k);
      whole.values[k] = part.values[j];
      v.head(half) = part.vectors.col(j).head(half) * (1 / root_2);
      v.tail(half) = (odd ? -1.0 : 1.0) * v.head(half).reverse();
      if (with_middle > half) v[half] = odd ? T(0) : part.vectors(half, j);
    }
  }
  return whole;
}

/// A Hermitian matrix's singular values are the moduli of its eigenvalues.
template <class T>
Svd<T> svd_from(const Eigensystem<T>& eigen) {
  const Index n = eigen.values.size();
  std::vector<Index> order = first_integers(n);
  std::ranges::stable_sort(order, std::greater(),
                           [&](Index i) { return std::abs(eigen.values[i]); });
  Svd<T> result{Matrix<T>(n, n), Vector<double>(n), Matrix<T>(n, n)};
  for (Index k = 0; const Index i : order) {
    result.s[k] = std::abs(eigen.values[i]);
    result.V.col(k) = eigen.vectors.col(i);
    result.U.col(k) = (eigen.values[i] < 0 ? -1.0 : 1.0) * eigen.vectors.col(i);
    ++k;
  }
  return result;
}

}  // namespace

template <class T>
Symmetry symmetry_of(Columns<T> a, double tolerance) {
  const Index n = a.rows();
  const Index last = n - 1;
  if (a.cols() != n || n < 2) return Symmetry::none;
  const auto adjoint = [&](Index i, Index j) { return conj(a(j, i)); };
  const auto reflected = [&](Index i, Index j) { return conj(a(last - j, last - i)); };

  // The Frobenius norm rules out most matrices first, since `estimate_norm` starts threads that
  // would go on spinning against LAPACK's.
  double frobenius = 0;
  for (Index j = 0; j < n; ++j) frobenius = std::hypot(frobenius, norm(a.col(j).data(), n));
  if (!equals<T>(a, tolerance * frobenius, adjoint) &&
      !equals<T>(a, tolerance * frobenius, reflected))
    return Symmetry::none;

  const double allowed = tolerance * estimate_norm(Dense<T>(a), 1);
  if (equals<T>(a, allowed, adjoint)) {
    return equals<T>(a, allowed, [&](Index i, Index j) { return a(last - i, last - j); })
               ? Symmetry::centrosymmetric
               : Symmetry::hermitian;
  }
  return equals<T>(a, allowed, reflected) ? Symmetry::persymmetric : Symmetry::none;
}

template <class T>
Svd<T> svd_with_symmetry(Columns<T> a, Symmetry symmetry) {
  if (symmetry == Symmetry::none) return svd<T>(a);
  if (symmetry == Symmetry::hermitian) return svd_from(hermitian_eigensystem<T>(a));
  if (symmetry == Symmetry::centrosymmetric) return svd_from(by_halves<T>(a));
  Svd<T> result = svd_from(hermitian_eigensystem<T>(a.rowwise().reverse()));
  result.V.colwise().reverseInPlace();
  return result;
}

#define INSTANTIATE(T)                                  \
  template Symmetry symmetry_of<T>(Columns<T>, double); \
  template Svd<T> svd_with_symmetry<T>(Columns<T>, Symmetry);
WELLPOSED_FOR_DOUBLE_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
