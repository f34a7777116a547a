// The two products of a batch with a factorization, for real data.
//
// With few terms, the general product spends as long on packing and on waiting for memory as on
// arithmetic. These read one factor where it lies, and fetch the next data while they work. Each
// entry of a result is summed in the same order wherever its column lies.
#pragma once

#include "core/copy.hpp"
#include "core/tile.hpp"

namespace wellposed::detail {

/// Memory to bring into cache meanwhile: runs of consecutive bytes.
struct Upcoming {
  const void* first = nullptr;
  Index runs = 0, run_bytes = 0, stride_bytes = 0;
};

/// Copies up to a tile of columns into a panel, which holds them row after row, and zeros after
/// them.
template <class T>
void fill_panel(const MatrixView<T>& columns, T* panel) {
  if (columns.cols() < tile_width) std::fill_n(panel, columns.rows() * tile_width, T(0));
  copy_into(columns.transposed(), panel, tile_width);
}

/// Fills the panel likewise, and finds c = panelᵀ·u, which has a row for each lane. Returns the
/// squared norms of the panel's columns. Those of u are contiguous, and it has at least one.
DoubleRow project_panel(const MatrixView<double>& columns, const MatrixView<double>& u,
                        double* panel, double* c, Index c_stride, Upcoming upcoming);

/// c = panelᵀ·u for a panel that is already filled, and for the listed columns of u and of c.
void project_rows(const DoubleRow* panel, const MatrixView<double>& u,
                  std::span<const Index> listed, double* c, Index c_stride, Upcoming upcoming);

/// results[j] = Σₖ u(k, j)·rows[k], in all lanes. u has at least one column.
void combine_rows(const DoubleRow* rows, const MatrixView<double>& u, DoubleRow* results);

/// x = v·cᵀ, for one v and many c. Both have contiguous columns, and v at least a tile's width of
/// rows. It belongs to one thread.
class Expansion {
 public:
  /// If some columns of v are listed, c has a column for each of those. The list is the same at
  /// every call.
  void operator()(const MatrixView<double>& v, const MatrixView<double>& c, MatrixOut<double> x,
                  std::span<const Index> listed = {});

 private:
  TileRows<double> packed_;
  bool holds_all_ = false;  // of v, which then need not be packed again
};

}  // namespace wellposed::detail
