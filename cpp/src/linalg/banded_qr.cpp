#include "linalg/banded_qr.hpp"

#include <algorithm>
#include <utility>

#include "core/interrupt.hpp"
#include "core/reductions.hpp"

namespace wellposed::detail {
namespace {

/// A row's rounding error after the rotations, in units of ε times its norm and the number of rows.
/// It is the default of Davis's sparse QR.
constexpr double rotation_error = 20;

}  // namespace

template <class T>
BandRows<T> BandRows<T>::adjoint() const {
  // The rows begin in ascending order, so those that reach any one column are consecutive.
  BandRows result{rows(), std::vector<Index>(cols, -1), Matrix<T>::Zero(width(), cols)};
  for (Index i = 0; i < rows(); ++i) {
    for (Index j = first[i]; j < std::min(cols, first[i] + width()); ++j) {
      if (result.first[j] < 0) result.first[j] = i;
      result.values(i - result.first[j], j) = conj(values(j - first[i], i));
    }
  }
  std::ranges::replace(result.first, -1, 0);
  return result;
}

template <class T>
BandedQr<T> banded_qr(const BandRows<T>& a, bool reveal_rank) {
  const Index width = a.width();
  // Taken from left to right, no row of A or R outgrows the band.
  std::vector<Index> order = first_integers(a.rows());
  std::ranges::stable_sort(order, {}, [&](Index i) { return a.first[i]; });

  BandedQr<T> qr;
  Matrix<T> r = Matrix<T>::Zero(width, a.cols);  // column j holds the row of R that begins at j
  std::vector<Index> origin(a.cols, -1);
  Vector<T> row(width);
  for (const Index i : order) {
    check_interrupt();
    row = a.values.col(i);
    const double noise =
        reveal_rank ? rotation_error * epsilon<T> * static_cast<double>(a.rows()) * norm(row) : 0;
    for (Index at = 0, j = a.first[i]; at < width && j < a.cols; ++at, ++j) {
      const double lead = std::abs(row[at]);
      if (origin[j] < 0 ? lead <= noise : lead == 0) continue;
      if (origin[j] < 0) {
        r.col(j).head(width - at) = row.tail(width - at);
        origin[j] = i;
        break;
      }
      const double length = std::hypot(std::abs(r(0, j)), lead);
      const T c = r(0, j) / length;
      const T s = row[at] / length;
      T* upper = r.col(j).data();
      for (Index k = 0; k < width - at; ++k) rotate(c, s, upper[k], row[at + k]);
      if (!reveal_rank) qr.rotations.push_back({origin[j], i, c, s});
    }
  }

  qr.r.cols = a.cols;
  for (Index j = 0; j < a.cols; ++j) {
    if (origin[j] < 0) continue;
    r.col(std::ssize(qr.origin)) = r.col(j);
    qr.r.first.push_back(j);
    qr.origin.push_back(origin[j]);
  }
  r.conservativeResize(Eigen::NoChange, std::ssize(qr.origin));
  qr.r.values = std::move(r);
  return qr;
}

#define INSTANTIATE(T)         \
  template struct BandRows<T>; \
  template BandedQr<T> banded_qr(const BandRows<T>&, bool);
WELLPOSED_FOR_DOUBLE_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
