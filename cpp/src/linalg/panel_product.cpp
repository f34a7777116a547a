#include "linalg/panel_product.hpp"

#include <functional>

namespace wellposed::detail {
namespace {

/// With two or four registers for each, so many columns take two thirds of all the registers.
constexpr int group = 5;

template <int Bytes>
constexpr int packs_at_once = Bytes == widest_bytes ? 4 : 2;

/// So many entries of a packed factor stay in the second cache beside the rest.
constexpr Index packed_entries = 1 << 15;

/// A thread keeps a packed copy of a factor with up to so many, 2 MiB.
constexpr Index kept_entries = 1 << 18;

/// Rows of b go from the second cache to the first so many steps before their use.
constexpr Index rows_ahead = 6;

/// Fetches one cache line at each call. It asks for the last byte of every 64, since the line in
/// which a run begins has come with the data before it.
class Prefetcher {
 public:
  explicit Prefetcher(Upcoming upcoming)
      : left_(upcoming), run_(static_cast<const char*>(upcoming.first)) {}

  WELLPOSED_INLINE void operator()() {
    if (left_.runs == 0) return;
    offset_ += cache_line_bytes;
    __builtin_prefetch(run_ + std::min(offset_, left_.run_bytes) - 1, 0, 2);
    if (offset_ < left_.run_bytes) return;
    offset_ = 0;
    if (--left_.runs > 0) run_ += left_.stride_bytes;
  }

 private:
  Upcoming left_;
  const char* run_;
  Index offset_ = 0;
};

/// results[j] = Σₖ panel row k times factors[j][k·step], for a group of columns j. Before it reads
/// a row from some lane on, it calls meanwhile(row, lane).
template <int Bytes, class Meanwhile>
WELLPOSED_INLINE void multiply_group(const double* panel, Index depth,
                                     const double* const (&factors)[group], Index step,
                                     double* const (&results)[group], const Meanwhile& meanwhile) {
  constexpr int width = lanes<double, Bytes>, packs = packs_at_once<Bytes>;
#pragma GCC unroll 1
  for (Index first = 0; first < tile_width; first += packs * width) {
    Pack<double, Bytes> sums[group][packs] = {};
#pragma GCC unroll 4
    for (Index k = 0; k < depth; ++k) {
      meanwhile(k, first);
      const double* row = panel + k * tile_width + first;
#pragma GCC unroll 5
      for (int j = 0; j < group; ++j) {
        for (int p = 0; p < packs; ++p)
          sums[j][p] += factors[j][k * step] * load<Bytes>(row + p * width);
      }
    }
#pragma GCC unroll 5
    for (int j = 0; j < group; ++j) {
      for (int p = 0; p < packs; ++p) store(results[j] + first + p * width, sums[j][p]);
    }
  }
}

/// Calls multiply(first, factors, results) for each group of `count` columns of u. Column k is
/// `column_at(k)` of u, and its result has that row of c. The last column fills its group.
template <class ColumnAt, class Multiply>
WELLPOSED_INLINE void for_groups(const MatrixView<double>& u, Index count,
                                 const ColumnAt& column_at, double* c, Index c_stride,
                                 const Multiply& multiply) {
  for (Index first = 0; first < count; first += group) {
    const double* factors[group];
    double* results[group];
    for (int j = 0; j < group; ++j) {
      const Index column = column_at(std::min(first + j, count - 1));
      factors[j] = u.data() + column * u.colStride();
      results[j] = c + column * c_stride;
    }
    multiply(first, factors, results);
  }
}

}  // namespace

DoubleRow project_panel(const MatrixView<double>& columns, const MatrixView<double>& u,
                        double* panel, double* c, Index c_stride, Upcoming upcoming) {
  // Whole rows are copied as the first group comes to them, which hides the wait for memory.
  const bool has_whole_rows = columns.cols() == tile_width && columns.colStride() == 1;
  if (!has_whole_rows) fill_panel(columns, panel);
  const double* source = has_whole_rows ? columns.data() : panel;
  const Index stride = has_whole_rows ? columns.rowStride() : tile_width;

  DoubleRow squares;
  for_widest_registers([&]<int Bytes>(std::integral_constant<int, Bytes>) {
    with_registers<Bytes>([&, m = u.rows()] {
      constexpr int width = lanes<double, Bytes>, packs = packs_at_once<Bytes>;
      Prefetcher prefetch(upcoming);
      Pack<double, Bytes> sums[packs] = {};
      const auto copy_row = [&, source, stride, panel](Index row,
                                                       Index first) WELLPOSED_INLINE_LAMBDA {
        prefetch();
        for (int p = 0; p < packs; ++p) {
          __builtin_prefetch(source + (row + rows_ahead) * stride + first + (p + 1) * width - 1);
          const auto entries = load<Bytes>(source + row * stride + first + p * width);
          store(panel + row * tile_width + first + p * width, entries);
          sums[p] += entries * entries;
        }
        if (row + 1 < m) return;
        for (int p = 0; p < packs; ++p) {
          store(&squares[first + p * width], sums[p]);
          sums[p] = Pack<double, Bytes>{};
        }
      };
      const auto fetch = [&](Index, Index) WELLPOSED_INLINE_LAMBDA { prefetch(); };

      for_groups(u, u.cols(), std::identity(), c, c_stride,
                 [&](Index first, const auto& factors, const auto& results)
                     WELLPOSED_INLINE_LAMBDA {
                       if (first == 0) {
                         multiply_group<Bytes>(panel, m, factors, 1, results, copy_row);
                       } else {
                         multiply_group<Bytes>(panel, m, factors, 1, results, fetch);
                       }
                     });
    });
  });
  return squares;
}

void project_rows(const DoubleRow* panel, const MatrixView<double>& u,
                  std::span<const Index> listed, double* c, Index c_stride, Upcoming upcoming) {
  for_widest_registers([&]<int Bytes>(std::integral_constant<int, Bytes>) {
    with_registers<Bytes>([&] {
      Prefetcher prefetch(upcoming);
      const auto fetch = [&](Index, Index) WELLPOSED_INLINE_LAMBDA { prefetch(); };
      for_groups(
          u, std::ssize(listed), [&](Index k) { return listed[k]; }, c, c_stride,
          [&](Index, const auto& factors, const auto& results) WELLPOSED_INLINE_LAMBDA {
            multiply_group<Bytes>(reinterpret_cast<const double*>(panel), u.rows(), factors, 1,
                                  results, fetch);
          });
    });
  });
}

void combine_rows(const DoubleRow* rows, const MatrixView<double>& u, DoubleRow* results) {
  [[maybe_unused]] const FlushToZero flush;
  for_widest_registers([&]<int Bytes>(std::integral_constant<int, Bytes>) {
    with_registers<Bytes>([&] {
      for_groups(u, u.cols(), std::identity(), reinterpret_cast<double*>(results), tile_width,
                 [&](Index, const auto& factors, const auto& targets) WELLPOSED_INLINE_LAMBDA {
                   multiply_group<Bytes>(reinterpret_cast<const double*>(rows), u.rows(), factors,
                                         u.rowStride(), targets, [](Index, Index) {});
                 });
    });
  });
}

void Expansion::operator()(const MatrixView<double>& v, const MatrixView<double>& c,
                           MatrixOut<double> x, std::span<const Index> listed) {
  const Index n = v.rows(), depth = c.cols(), panels = ceil_div(n, tile_width);
  const Index panel_entries = std::max<Index>(1, depth) * tile_width;
  const Index chunk = std::clamp<Index>(packed_entries / panel_entries, 1, panels);
  const bool keeps = panels * panel_entries <= kept_entries;
  const bool is_packed = std::exchange(holds_all_, keeps);
  double* room = packed_.reserve((keeps ? panels : chunk) * panel_entries / tile_width)->entries;
  // The last panel overlaps the one before it.
  const auto top_of = [=](Index panel) { return std::min(panel * tile_width, n - tile_width); };

  for_widest_registers([&]<int Bytes>(std::integral_constant<int, Bytes>) {
    with_registers<Bytes>([&] {
      for (Index start = 0; start < panels; start += chunk) {
        const Index count = std::min(chunk, panels - start);
        double* packed = room + (keeps ? start * panel_entries : 0);
        for (Index k = 0; k < depth && !is_packed; ++k) {
          for (Index p = 0; p < count; ++p) {
            std::memcpy(
                packed + p * panel_entries + k * tile_width,
                v.data() + (listed.empty() ? k : listed[k]) * v.colStride() + top_of(start + p),
                sizeof(double) * tile_width);
          }
        }
        for (Index first = 0; first < x.cols(); first += group) {
          const double* factors[group];
          double* columns[group];
          for (int j = 0; j < group; ++j) {
            const Index column = std::min(first + j, x.cols() - 1);
            factors[j] = c.data() + column;
            columns[j] = &x(0, column);
          }
          for (Index p = 0; p < count; ++p) {
            double* results[group];
            for (int j = 0; j < group; ++j) results[j] = columns[j] + top_of(start + p);
            // Meanwhile it fetches as much of the next group's columns as it writes of these.
            constexpr Index written = group * tile_width, line = lanes<double, cache_line_bytes>;
            const double* later = columns[group - 1] + x.outerStride() + (start + p) * written;
            const auto fetch = [later](Index k, Index lane) WELLPOSED_INLINE_LAMBDA {
              if (lane == 0 && k < written / line) __builtin_prefetch(later + k * line, 0, 2);
            };
            multiply_group<Bytes>(packed + p * panel_entries, depth, factors, c.colStride(),
                                  results, fetch);
          }
        }
      }
    });
  });
}

}  // namespace wellposed::detail
