// Tiles: 32 columns of a batch, stored row by row, so that each column has a vector lane.
//
// A block is the several tiles that one thread works on together. A panel is a tile of the data b.
//
// No operation mixes lanes. So what a column gets does not depend on its neighbours.
#pragma once

#include <algorithm>
#include <memory>
#include <span>

#include "core/simd.hpp"

#ifdef __x86_64__
#include <xmmintrin.h>
#endif

namespace wellposed::detail {

/// So many single-precision numbers fill the widest register.
inline constexpr int widest_lanes = lanes<float, widest_bytes>;

/// With two of those to a row, a product loads each entry of its other factor half as often.
inline constexpr int tile_width = 2 * widest_lanes;

/// How many lanes the registers that hold so many columns may cover.
inline Index covered_lanes(Index columns) {
  return columns > widest_lanes ? tile_width : widest_lanes;
}

/// One number for each column of a tile. A returned one, or a struct that holds one, must not be
/// discarded: GCC 12 then does not align the place that it is written to.
template <class R>
struct [[nodiscard]] alignas(cache_line_bytes) TileRow {
  R& operator[](Index lane) { return entries[lane]; }
  R operator[](Index lane) const { return entries[lane]; }

  R entries[tile_width];
};

using FloatRow = TileRow<float>;
using DoubleRow = TileRow<double>;

/// Some columns of a block, in ascending order, that wait for the same work.
using Queue = std::span<const Index>;

/// Calls f(columns) for the queue, a tile at a time.
template <class F>
void for_tiles(Queue queue, const F& f) {
  for (std::size_t first = 0; first < queue.size(); first += tile_width) {
    f(queue.subspan(first, std::min<std::size_t>(tile_width, queue.size() - first)));
  }
}

/// `part`, or else `whole` if gathering that part into new tiles would cost more than taking the
/// few other columns along.
inline Queue cheaper_of(Queue part, Queue whole) {
  constexpr std::size_t work_per_gathering = 8;  // about that of the search for λ
  return work_per_gathering * (whole.size() - part.size()) < whole.size() ? whole : part;
}

/// value(column) in each lane. Spare lanes repeat the last column, so that they need no care.
template <class R, class Value>
TileRow<R> row_of(Queue columns, const Value& value) {
  TileRow<R> row;
  const Index count = std::ssize(columns);
  for (Index lane = 0; lane < count; ++lane) row[lane] = static_cast<R>(value(columns[lane]));
  std::fill(row.entries + count, row.entries + covered_lanes(count), row[count - 1]);
  return row;
}

/// Work space for rows. It only grows, and is not initialized.
template <class R>
class TileRows {
 public:
  TileRow<R>* reserve(Index rows) {
    if (rows > capacity_) {
      // Aligning by hand is several times faster than the C library's aligned allocation.
      std::size_t bytes = sizeof(TileRow<R>) * static_cast<std::size_t>(rows + 1);
      memory_.reset(new std::byte[bytes]);
      void* start = memory_.get();
      rows_ = static_cast<TileRow<R>*>(std::align(cache_line_bytes, 1, start, bytes));
      capacity_ = rows;
    }
    return rows_;
  }

  TileRow<R>* data() const { return rows_; }

 private:
  std::unique_ptr<std::byte[]> memory_;
  TileRow<R>* rows_ = nullptr;
  Index capacity_ = 0;
};

/// A matrix, stored as one tile after another. It belongs to one thread.
template <class R>
class TiledMatrix {
 public:
  void resize(Index rows, Index columns) {
    rows_ = rows;
    columns_ = columns;
    // One more tile serves for gathering. A lone column is never gathered.
    storage_.reserve(rows * (ceil_div(columns, tile_width) + (columns > 1 ? 1 : 0)));
  }

  /// The tile that holds a column.
  TileRow<R>* tile_of(Index column) const { return storage_.data() + column / tile_width * rows_; }
  R& operator()(Index row, Index column) const { return tile_of(column)[row][column % tile_width]; }

  /// A tile of these columns. Its spare lanes may hold anything, and it lasts until the next call.
  const TileRow<R>* gather(Queue columns) const {
    if (is_whole_tile(columns)) return tile_of(columns.front());
    TileRow<R>* tile = spare_tile();
    const Index count = std::ssize(columns);
    for (Index lane = 0; lane < covered_lanes(count); ++lane)
      copy_column(&(*this)(0, columns[std::min(lane, count - 1)]), &(*tile)[lane]);
    return tile;
  }

  /// Has write(tile) fill in these columns.
  template <class Write>
  void fill(Queue columns, const Write& write) {
    if (is_whole_tile(columns)) return write(tile_of(columns.front()));
    write(spare_tile());
    for (Index lane = 0; const Index column : columns)
      copy_column(&(*spare_tile())[lane++], &(*this)(0, column));
  }

 private:
  bool is_whole_tile(Queue columns) const {
    const Index first = columns.front(), count = std::ssize(columns);
    return first % tile_width == 0 && columns.back() == first + count - 1 &&
           (count == tile_width || first + count == columns_);
  }

  void copy_column(const R* source, R* target) const {
    const Index end = rows_ * tile_width;
#pragma GCC unroll 4
    for (Index i = 0; i < end; i += tile_width) target[i] = source[i];
  }

  TileRow<R>* spare_tile() const { return tile_of(columns_ - 1) + rows_; }

  TileRows<R> storage_;
  Index rows_ = 0, columns_ = 0;
};

/// As many lanes of a tile as one register holds. at(row) is those lanes of a row, and at(number)
/// has that number in each.
template <class R, int Bytes>
struct Lanes {
  using Numbers = Pack<R, Bytes>;

  WELLPOSED_INLINE Numbers& operator()(TileRow<R>& row) const {
    return *reinterpret_cast<Numbers*>(row.entries + first);
  }
  WELLPOSED_INLINE Numbers operator()(const TileRow<R>& row) const {
    return *reinterpret_cast<const Numbers*>(row.entries + first);
  }
  WELLPOSED_INLINE Numbers operator()(R number) const { return broadcast<Numbers>(number); }

  Index first;
};

/// In the place of some Lanes: it reads the same lane of a row for all of them.
template <class At>
struct OneLane {
  WELLPOSED_INLINE double operator()(const DoubleRow& row) const { return row[lane]; }

  Index lane;
};

/// While it lives, numbers below the normal range count as zero. They are common in single
/// precision, and some processors take a hundred times as long over them.
class FlushToZero {
 public:
#ifdef __x86_64__
  FlushToZero() { _mm_setcsr(saved_ | flush_results | flush_operands); }
  ~FlushToZero() { _mm_setcsr(saved_); }

 private:
  static constexpr unsigned flush_results = 0x8000, flush_operands = 0x40;
  unsigned saved_ = _mm_getcsr();
#endif
};

/// Some lanes of a tile. The first is the first of a register.
struct LaneRange {
  LaneRange(Index count) : end(count) {}
  LaneRange(Index first, Index past) : begin(first), end(past) {}

  Index begin = 0, end;
};

/// Runs the hot loop f(Lanes) on each register of a tile that holds some of these lanes.
/// f must be a WELLPOSED_INLINE_LAMBDA.
template <class R, class F>
void for_lanes(LaneRange range, const F& f) {
  [[maybe_unused]] const FlushToZero flush;
  for_widest_registers([&]<int Bytes>(std::integral_constant<int, Bytes>) {
    with_registers<Bytes>([&] {
      for (Index first = range.begin; first < range.end; first += lanes<R, Bytes>)
        f(Lanes<R, Bytes>{first});
    });
  });
}

/// Writes a register of doubles to its lanes of a row in single precision.
template <int Bytes>
WELLPOSED_INLINE void round_into(FloatRow& row, Lanes<double, Bytes> at,
                                 std::type_identity_t<Pack<double, Bytes>> values) {
  store(&row[at.first], __builtin_convertvector(values, Pack<float, Bytes / 2>));
}

/// The way back.
template <int Bytes>
WELLPOSED_INLINE Pack<double, Bytes> widened(const FloatRow& row, Lanes<double, Bytes> at) {
  return __builtin_convertvector(load<Bytes / 2>(row.entries + at.first), Pack<double, Bytes>);
}

/// The type of the numbers in some Lanes.
template <class At>
using NumbersOf = typename At::Numbers;

}  // namespace wellposed::detail
