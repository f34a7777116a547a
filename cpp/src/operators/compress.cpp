#include <cmath>
#include <numbers>

#include "core/threads.hpp"
#include "operators/rows.hpp"
#include "operators/sparse.hpp"
#include "wellposed/operators/matrices.hpp"

namespace wellposed::detail {
namespace {

/// Calls f(i, row i) for every row, from several threads.
template <class T, class F>
void for_all_rows(const Operator<T>& a, const F& f) {
  constexpr Index block = 256;
  parallel_tasks(threads_for(Access::cost(a)), ceil_div(a.rows(), block), [&](Index task, int) {
    RowBuffer<T> buffer;
    for (Index i = task * block; i < std::min(a.rows(), (task + 1) * block); ++i) {
      f(i, Access::row_source(a)->row(i, buffer));
    }
  });
}

/// From a sample of the rows, since counting them all takes as long as a product. Zero if they are
/// few.
template <class T>
double fewest_likely_entries(const Operator<T>& a) {
  constexpr Index samples = 1000;
  constexpr Index fewest_rows = 100 * samples;
  constexpr double sampling_margin = 0.9;
  if (a.rows() < fewest_rows) return 0;
  const auto rows = static_cast<double>(a.rows());
  RowBuffer<T> buffer;
  double entries = 0;
  for (Index i = 0; i < samples; ++i) {
    // Multiples of the golden ratio fall evenly, whatever period the rows have.
    const double place = std::fmod(static_cast<double>(i) * std::numbers::phi, 1.0) * rows;
    entries +=
        static_cast<double>(Access::row_source(a)->row(static_cast<Index>(place), buffer).size);
  }
  return sampling_margin * entries / samples * rows;
}

template <class T, class I>
Shared<T> own_sparse(Index cols, Csr<T, I> csr) {
  struct Owner {
    Index cols;
    Csr<T, I> csr;
    Sparse<T> sparse{cols, as_span(csr.starts), as_span(csr.columns), as_span(csr.values)};
  };
  const std::shared_ptr<const Owner> owner(new Owner{cols, std::move(csr)});
  return {owner, &owner->sparse};
}

}  // namespace

template <class T, class I>
std::optional<Csr<T, I>> compress_rows(const Operator<T>& a) {
  const auto require_room = [](double entries) {
    require_memory(entries * (sizeof(T) + sizeof(I)), "the sparse matrix",
                   "use the operator as it is");
  };
  require_room(fewest_likely_entries(a));
  Vector<Index> starts = Vector<Index>::Zero(a.rows() + 1);
  for_all_rows(a, [&](Index i, const Row<T>& row) { starts[i + 1] = row.size; });
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  const Index entries = starts[a.rows()];
  if (std::max(entries, a.cols()) > std::numeric_limits<I>::max()) return std::nullopt;
  require_room(static_cast<double>(entries));

  Csr<T, I> csr{starts.cast<I>(), Vector<I>(entries), Vector<T>(entries)};
  for_all_rows(a, [&](Index i, const Row<T>& row) {
    Index p = starts[i];
    row.for_each([&](Index j, T value) {
      csr.columns[p] = static_cast<I>(j);
      csr.values[p++] = value;
    });
  });
  return csr;
}

template <class T>
Shared<T> store_rows(const Operator<T>& a) {
  if (auto csr = compress_rows<T, std::int32_t>(a)) return own_sparse(a.cols(), std::move(*csr));
  return own_sparse(a.cols(), *compress_rows<T, std::int64_t>(a));
}

#define INSTANTIATE(T)                                                            \
  template std::optional<Csr<T, std::int32_t>> compress_rows(const Operator<T>&); \
  template std::optional<Csr<T, std::int64_t>> compress_rows(const Operator<T>&); \
  template Shared<T> store_rows(const Operator<T>&);
WELLPOSED_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
