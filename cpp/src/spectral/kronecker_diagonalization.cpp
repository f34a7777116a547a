// The SVD of a Kronecker product is the Kronecker product of the SVDs of its factors.
#include <algorithm>
#include <cmath>
#include <numbers>

#include "operators/composite.hpp"
#include "spectral/diagonalization.hpp"
#include "spectral/svd_data.hpp"

namespace wellposed::detail {
namespace {

/// A factor of zeros keeps its singular vectors, so that the basis is not empty.
template <class T>
SvdData<T> svd_of_factor(const Operator<T>& factor, double precision) {
  const Matrix<T> entries = entries_of(factor);
  SvdData<T> f = truncated_svd<T>(entries, {.precision = precision});
  return f.rank > 0 ? f : truncated_svd<T>(entries, {.full = true});
}

/// product ← product ⊗ factor. A null product is 1.
template <class T>
void append_factor(Shared<T>& product, Matrix<T> factor) {
  const Shared<T> next = own_dense(std::move(factor));
  product = product ? kronecker_product(product, next) : next;
}

template <class T>
Transform<T, T> as_transform(const Shared<T>& u) {
  const auto direction = [&](bool adjoint) {
    return [=](const T* from, T* to, Index count) {
      const Index in = adjoint ? u->rows() : u->cols(), out = adjoint ? u->cols() : u->rows();
      checked_multiply<T>(*u, adjoint, {from, in, count, 1, in},
                          Eigen::Map<Matrix<T>>(to, out, count));
    };
  };
  return {direction(true), direction(false)};
}

/// The differences of a unit wave of frequency f have the norm 2 sin(πf).
template <class T>
Vector<double> frequencies_of(const Matrix<T>& u) {
  Vector<double> frequencies(u.cols());
  for (Index k = 0; k < u.cols(); ++k) {
    double sum = 0;
    for (Index i = 1; i < u.rows(); ++i) sum += abs2(u(i, k) - u(i - 1, k));
    frequencies[k] = std::asin(std::min(std::sqrt(sum) / 2, 1.0)) / std::numbers::pi;
  }
  return frequencies;
}

}  // namespace

template <class T>
Diagonalization<T, T> by_kronecker_factors(const Structure<T>& structure) {
  Diagonalization<T, T> d{{}, {}, Vector<T>::Ones(1)};
  Shared<T> u, v;
  Shared<double> squared_u;
  for (const Shared<T>& factor : structure.factors) {
    SvdData<T> f = svd_of_factor(*factor, structure.precision);
    Vector<T> products(d.a.size() * f.s.size());
    for (Index e = 0; const T before : d.a) {
      for (const double s : f.s) products[e++] = before * s;
    }
    d.a = std::move(products);
    d.layout.push_back(factor->rows());
    d.frequencies.push_back(frequencies_of(f.U));
    append_factor<double>(squared_u, f.U.cwiseAbs2());
    append_factor(u, std::move(f.U));
    append_factor(v, std::move(f.V));
  }
  if (u->cols() < u->rows()) d.frequencies.clear();
  d.u = as_transform(u);
  d.v = as_transform(v);
  d.leverage = [squared_u](const Vector<double>& f) -> Vector<double> {
    return product(*squared_u, false, f);
  };
  return d;
}

#define INSTANTIATE(T) template Diagonalization<T, T> by_kronecker_factors(const Structure<T>&);
WELLPOSED_FOR_DOUBLE_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
