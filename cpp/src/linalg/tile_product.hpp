// The product of a table and a tile, in single precision.
#pragma once

#include "core/tile.hpp"

namespace wellposed::detail {

/// A product finds so many consecutive rows at a time. They are called a run.
inline constexpr int row_run = 4;

/// A column-major matrix whose columns are padded with zeros to whole registers.
class FloatTable {
 public:
  /// Keeps its memory if that is enough. The entries are then to be set.
  void resize(Index rows, Index columns);

  /// The same, but it touches no memory. Each column is then to be set through `padded_column`.
  void reserve(Index rows, Index columns);
  float* padded_column(Index j) const;

  Index rows() const { return rows_; }
  Index padded_rows() const { return ceil_div(rows_, widest_lanes) * widest_lanes; }
  Index columns() const { return columns_; }
  Index stride() const { return stride_; }

  float* column(Index j) const { return storage_.data()->entries + j * stride_; }
  float& operator()(Index i, Index j) const { return column(j)[i]; }

 private:
  TileRows<float> storage_;
  Index rows_ = 0, columns_ = 0, stride_ = 0;
};

/// y = table·x for a tile of `count` columns. y needs room for the table's padded rows. Each entry
/// is summed in the same order whatever `count` is.
void multiply(const FloatTable& table, const FloatRow* x, Index count, FloatRow* y);

/// The same for the listed runs. It leaves the other rows of y as they are.
void multiply_runs(const FloatTable& table, std::span<const int> runs, const FloatRow* x,
                   Index count, FloatRow* y);

/// As `multiply`, for column 0 of x alone. It writes `padded_rows()` consecutive numbers.
void multiply_alone(const FloatTable& table, const FloatRow* x, float* y);

/// As `multiply`, for the listed columns of the table, with one row of x for each, and for
/// at least its first `rows` rows.
void multiply(const FloatTable& table, Index rows, std::span<const int> listed, const FloatRow* x,
              Index count, FloatRow* y);

}  // namespace wellposed::detail
