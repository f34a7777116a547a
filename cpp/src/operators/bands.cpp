#include "operators/bands.hpp"

#include <algorithm>
#include <utility>

#include "operators/rows.hpp"

namespace wellposed::detail {
namespace {

/// Calls f(i, column, value) for each non-zero entry, row by row.
template <class T, class F>
void for_nonzeros(const Operator<T>& a, const F& f) {
  RowBuffer<T> buffer;
  for (Index i = 0; i < a.rows(); ++i) {
    Access::row_source(a)->row(i, buffer).for_each([&](Index j, T value) {
      if (value != T(0)) f(i, j, value);
    });
  }
}

/// Where each row begins, and the longest stretch.
template <class T>
std::pair<std::vector<Index>, Index> extents(const Operator<T>& a,
                                             std::span<const Index> position) {
  std::vector<Index> first(a.rows(), a.cols() - 1), last(a.rows(), 0);
  Index width = 1;
  for_nonzeros(a, [&](Index i, Index j, T) {
    first[i] = std::min(first[i], position[j]);
    last[i] = std::max(last[i], position[j]);
    width = std::max(width, last[i] - first[i] + 1);
  });
  return {std::move(first), width};
}

/// Numbers the columns breadth first, where columns that share a row are neighbours.
template <class T>
std::vector<Index> cuthill_mckee(const Operator<T>& a) {
  std::vector<std::vector<Index>> rows_of(a.cols()), columns_of(a.rows());
  for_nonzeros(a, [&](Index i, Index j, T) {
    rows_of[j].push_back(i);
    columns_of[i].push_back(j);
  });
  std::vector<Index> position(a.cols(), -1), queue;
  const auto visit = [&](Index j) {
    if (position[j] >= 0) return;
    position[j] = std::ssize(queue);
    queue.push_back(j);
  };
  for (Index seed = 0, head = 0; seed < a.cols(); ++seed) {
    visit(seed);
    for (; head < std::ssize(queue); ++head) {
      for (const Index i : rows_of[queue[head]]) {
        for (const Index j : std::exchange(columns_of[i], {})) visit(j);
      }
    }
  }
  return position;
}

}  // namespace

template <class T>
Index band_width(const Operator<T>& a, std::span<const Index> position) {
  return extents(a, position).second;
}

template <class T>
BandRows<T> band_rows(const Operator<T>& a, std::span<const Index> position) {
  auto [first, width] = extents(a, position);
  constexpr Index per_band_entry = 10;  // numbers, for two triangular factors and the rotations
  require_memory(static_cast<double>(width * (a.rows() + per_band_entry * a.cols())) * sizeof(T),
                 "the banded factorization of L", "use hybrid, which needs only products with L");
  BandRows<T> band{a.cols(), std::move(first), Matrix<T>::Zero(width, a.rows())};
  for_nonzeros(
      a, [&](Index i, Index j, T value) { band.values(position[j] - band.first[i], i) = value; });
  return band;
}

template <class T>
std::vector<Index> narrow_ordering(const Operator<T>& a) {
  std::vector<Index> own = first_integers(a.cols());
  const Index width = band_width(a, own);
  if (width <= narrow_band) return own;
  std::vector<Index> other = cuthill_mckee(a);
  return band_width(a, other) < width ? other : own;
}

BandRows<double> triangular_factor(const Operator<double>& a) {
  return banded_qr(band_rows(a, first_integers(a.cols())), true).r;
}

#define INSTANTIATE(T)                                                        \
  template BandRows<T> band_rows(const Operator<T>&, std::span<const Index>); \
  template Index band_width(const Operator<T>&, std::span<const Index>);      \
  template std::vector<Index> narrow_ordering(const Operator<T>&);
WELLPOSED_FOR_DOUBLE_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
