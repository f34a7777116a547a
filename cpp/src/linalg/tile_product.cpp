#include "linalg/tile_product.hpp"

namespace wellposed::detail {
namespace {

/// The part of a table that takes part in a product.
struct Terms {
  const float* column(Index k) const { return table + (listed ? listed[k] : k) * stride; }

  /// The first row of a run. Beyond the end, the last run is done again.
  Index top_of(Index run) const {
    const Index place = std::min(run, runs - 1);
    return (listed_runs ? listed_runs[place] : place) * row_run;
  }

  const float* table;
  Index stride, runs, count;
  const int* listed = nullptr;       // columns; null for all, in order
  const int* listed_runs = nullptr;  // the same for runs of rows
};

Terms all_of(const FloatTable& table) {
  return {table.column(0), table.stride(), ceil_div(table.rows(), row_run), table.columns()};
}

/// The lanes hold columns of x, in `Packs` registers from lane `first`.
template <int Bytes, int Packs>
WELLPOSED_INLINE void across_columns(Terms terms, const FloatRow* x, FloatRow* y, Index first) {
  constexpr int width = lanes<float, Bytes>;
  constexpr int runs = (Bytes == widest_bytes ? 16 : 8) / Packs / row_run;  // half of the registers
  for (Index run = 0; run < terms.runs; run += runs) {
    Index tops[runs];
    for (int r = 0; r < runs; ++r) tops[r] = terms.top_of(run + r);
    Pack<float, Bytes> sums[runs][row_run][Packs] = {};
#pragma GCC unroll 4
    for (Index k = 0; k < terms.count; ++k) {
#pragma GCC unroll 4
      for (int r = 0; r < runs; ++r) {
        const float* entries = terms.column(k) + tops[r];
        asm("" : "+r"(entries));  // or GCC keeps a separate address for each entry, which is slower
#pragma GCC unroll 4
        for (int i = 0; i < row_run; ++i) {
          for (int p = 0; p < Packs; ++p)
            sums[r][i][p] += entries[i] * load<Bytes>(x[k].entries + first + p * width);
        }
      }
    }
#pragma GCC unroll 4
    for (int r = 0; r < runs; ++r) {
#pragma GCC unroll 4
      for (int i = 0; i < row_run; ++i) {
        for (int p = 0; p < Packs; ++p)
          store(y[tops[r] + i].entries + first + p * width, sums[r][i][p]);
      }
    }
  }
}

/// A lone column would leave all lanes but one idle, so here they hold rows of y. They go to
/// write(first row, register).
template <int Bytes, class Write>
WELLPOSED_INLINE void down_one_column(Terms terms, const FloatRow* x, const Write& write) {
  using Floats = Pack<float, Bytes>;
  constexpr int width = lanes<float, Bytes>, packs = 4;
  const Index rows = ceil_div(terms.runs * row_run, width) * width;
  for (Index top = 0; top < rows; top += packs * width) {
    Index places[packs];  // beyond the end, the last pack is done again
    for (int p = 0; p < packs; ++p) places[p] = std::min(top + p * width, rows - width);
    Floats sums[packs] = {};
    for (Index k = 0; k < terms.count; ++k) {
      const float* entries = terms.column(k);
#pragma GCC unroll 4
      for (int p = 0; p < packs; ++p) sums[p] += load<Bytes>(entries + places[p]) * x[k][0];
    }
#pragma GCC unroll 4
    for (int p = 0; p < packs; ++p) write(places[p], sums[p]);
  }
}

void multiply_terms(Terms terms, const FloatRow* x, Index count, FloatRow* y) {
  [[maybe_unused]] const FlushToZero flush;
  for_widest_registers([&]<int Bytes>(std::integral_constant<int, Bytes>) {
    with_registers<Bytes>([=] {
      constexpr Index width = lanes<float, Bytes>;
      if (count == 1 && !terms.listed_runs) {
        return down_one_column<Bytes>(
            terms, x, [=](Index first, Pack<float, Bytes> sums) WELLPOSED_INLINE_LAMBDA {
              float each[width];
              store(each, sums);
              for (int i = 0; i < width; ++i)
                store(y[first + i].entries, broadcast<Pack<float, Bytes>>(each[i]));
            });
      }
      Index first = 0;
      for (; first + width < count; first += 2 * width)
        across_columns<Bytes, 2>(terms, x, y, first);
      if (first < count) across_columns<Bytes, 1>(terms, x, y, first);
    });
  });
}

}  // namespace

void FloatTable::resize(Index rows, Index columns) {
  reserve(rows, columns);
  for (Index j = 0; j < columns; ++j) padded_column(j);
}

float* FloatTable::padded_column(Index j) const {
  std::fill(column(j) + rows_, column(j) + padded_rows(), 0.f);
  return column(j);
}

void FloatTable::reserve(Index rows, Index columns) {
  rows_ = rows;
  columns_ = columns;
  // With an odd number of cache lines to a column, a row spreads over all sets of the cache.
  const Index lines = ceil_div(rows, widest_lanes) | 1;
  stride_ = lines * widest_lanes;
  storage_.reserve(ceil_div(stride_ * columns, tile_width));
}

void multiply(const FloatTable& table, const FloatRow* x, Index count, FloatRow* y) {
  multiply_terms(all_of(table), x, count, y);
}

void multiply_runs(const FloatTable& table, std::span<const int> runs, const FloatRow* x,
                   Index count, FloatRow* y) {
  multiply_terms(
      {table.column(0), table.stride(), std::ssize(runs), table.columns(), nullptr, runs.data()}, x,
      count, y);
}

void multiply_alone(const FloatTable& table, const FloatRow* x, float* y) {
  Terms terms = all_of(table);
  terms.runs = table.padded_rows() / row_run;
  [[maybe_unused]] const FlushToZero flush;
  for_widest_registers([&]<int Bytes>(std::integral_constant<int, Bytes>) {
    with_registers<Bytes>([=] {
      down_one_column<Bytes>(terms, x,
                             [=](Index first, Pack<float, Bytes> sums)
                                 WELLPOSED_INLINE_LAMBDA { store(y + first, sums); });
    });
  });
}

void multiply(const FloatTable& table, Index rows, std::span<const int> listed, const FloatRow* x,
              Index count, FloatRow* y) {
  multiply_terms(
      {table.column(0), table.stride(), ceil_div(rows, row_run), std::ssize(listed), listed.data()},
      x, count, y);
}

}  // namespace wellposed::detail
