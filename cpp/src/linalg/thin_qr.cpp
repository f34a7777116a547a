#include "linalg/thin_qr.hpp"

#include <cmath>

#include "core/reductions.hpp"
#include "core/vectors.hpp"
#include "linalg/dense.hpp"

namespace wellposed::detail {
namespace {

/// LAPACK takes up to so many columns one by one too, and loses time by sharing each among threads.
constexpr Index widest_unblocked = 128;

/// Applies I − 2vvᴴ to the columns of c from `first` on, where v is column k of `reflectors` from
/// its diagonal down.
template <class T>
void reflect(const Matrix<T>& reflectors, Index k, Index first, Matrix<T>& c) {
  const T* v = &reflectors(k, k);
  const Index size = c.rows() - k;
  for (Index j = first; j < c.cols(); ++j) {
    add_scaled<T>(-2.0 * inner_product(v, &c(k, j), size), v, &c(k, j), size);
  }
}

}  // namespace

template <class T>
ThinQr<T> thin_qr(Matrix<T> a) {
  const Index m = a.rows(), n = a.cols();
  if (n > widest_unblocked) {
    const Qr<T> blocked(std::move(a));
    return {blocked.thin_q(), blocked.r()};
  }
  ThinQr<T> result{Matrix<T>::Identity(m, n), Matrix<T>::Zero(n, n)};
  for (Index k = 0; k < n; ++k) {
    result.r.col(k).head(k) = a.col(k).head(k);
    T* v = &a(k, k);
    const double length = norm(v, m - k), head = std::abs(v[0]);
    if (!std::isnormal(length)) {
      result.r(k, k) = length;
      std::fill_n(v, m - k, T(0));
      continue;
    }
    result.r(k, k) = -length * (head > 0 ? v[0] / head : T(1));
    v[0] -= result.r(k, k);
    rescale(1 / (std::sqrt(2 * length) * std::sqrt(length + head)), v, m - k);
    reflect(a, k, k + 1, a);
  }
  for (Index k = n - 1; k >= 0; --k) reflect(a, k, k, result.q);
  return result;
}

#define INSTANTIATE(T) template ThinQr<T> thin_qr(Matrix<T>);
WELLPOSED_FOR_DOUBLE_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
