// Access to an operator row by row, and the two things that every row-wise kernel does with a row.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "core/vectors.hpp"

namespace wellposed::detail {

/// The stored entries of one row. No column appears twice.
template <class T>
struct Row {
  enum class Indices { none, int32, int64 };

  Row(const T* all, Index count) : values(all), size(count) {}
  Row(const T* some, const std::int32_t* at, Index count)
      : values(some), columns(at), size(count), kind(Indices::int32) {}
  Row(const T* some, const std::int64_t* at, Index count)
      : values(some), columns(at), size(count), kind(Indices::int64) {}

  /// Calls f(columns), where columns[p] is the column of values[p].
  template <class F>
  auto with_columns(const F& f) const {
    struct Consecutive {
      Index operator[](Index p) const { return p; }
    };
    if (kind == Indices::int32) return f(static_cast<const std::int32_t*>(columns));
    if (kind == Indices::int64) return f(static_cast<const std::int64_t*>(columns));
    return f(Consecutive{});
  }

  /// The entries that a product gets through while memory answers.
  static constexpr Index fetch_distance = 256;

  /// Asks for entry p, which may lie in a later row. A kernel that streams a large sparse matrix
  /// does so little with each entry that it would otherwise wait at every page.
  template <class Columns>
  void fetch(Columns at, Index p) const {
    if constexpr (std::is_pointer_v<Columns>) {
      __builtin_prefetch(values + p);
      __builtin_prefetch(at + p);
    }
  }

  /// Calls f(column, value) for each entry.
  template <class F>
  void for_each(const F& f) const {
    with_columns([&](auto at) {
      for (Index p = 0; p < size; ++p) f(static_cast<Index>(at[p]), values[p]);
    });
  }

  const T* values;
  const void* columns = nullptr;
  Index size;
  Indices kind = Indices::none;
};

/// Room for a row that is not stored as one.
template <class T>
struct RowBuffer {
  std::vector<T> values;
  std::vector<std::int64_t> columns;

  void clear() {
    values.clear();
    columns.clear();
  }

  /// Adds to the entry in a column. It is quickest when the columns come in ascending order.
  void accumulate(Index column, T value) {
    const auto at = columns.empty() || columns.back() < column
                        ? columns.end()
                        : std::lower_bound(columns.begin(), columns.end(), column);
    const auto entry = values.begin() + (at - columns.begin());
    if (at != columns.end() && *at == column) {
      *entry += value;
    } else {
      values.insert(entry, value);
      columns.insert(at, column);
    }
  }

  Row<T> row() const { return {values.data(), columns.data(), std::ssize(values)}; }
};

template <class T>
class RowSource {
 public:
  /// Row i. It stays valid until `buffer` is used again.
  virtual Row<T> row(Index i, RowBuffer<T>& buffer) const = 0;

  /// Says that the rows will be read many times over, so that it may pay to store them.
  virtual void expect_sweeps() const {}

 protected:
  ~RowSource() = default;
};

/// Σ aⱼxⱼ. `x` is a pointer, or anything else that takes an index.
template <class T, class Entries>
T dot(const Row<T>& a, Entries x) {
  if constexpr (std::is_pointer_v<Entries>) {
    if (a.kind == Row<T>::Indices::none) {
      T sum;
      column_products<T>({a.values, a.size, 1, 1, a.size}, false, x, &sum);
      return sum;
    }
  }
  // Scalar loads on four chains: on common processors they beat the gather instruction.
  return a.with_columns([&](auto at) {
    T sum[4] = {};
    Index p = 0;
    for (; p + 4 <= a.size; p += 4) {
      a.fetch(at, p + Row<T>::fetch_distance);
      for (Index c = 0; c < 4; ++c) sum[c] += times(a.values[p + c], x[at[p + c]]);
    }
    for (; p < a.size; ++p) sum[0] += times(a.values[p], x[at[p]]);
    return (sum[0] + sum[1]) + (sum[2] + sum[3]);
  });
}

/// x += factor·aᴴ
template <class T, class Entries>
void add_adjoint(const Row<T>& a, T factor, Entries x) {
  a.with_columns([a, factor, x](auto at) {
    Index p = 0;
    for (; std::is_pointer_v<decltype(at)> && p + 4 <= a.size; p += 4) {
      a.fetch(at, a.size + p);  // this row is in cache, so the time is free to load the next
      for (Index c = p; c < p + 4; ++c) x[at[c]] += times(factor, conj(a.values[c]));
    }
    for (; p < a.size; ++p) x[at[p]] += times(factor, conj(a.values[p]));
  });
}

}  // namespace wellposed::detail
