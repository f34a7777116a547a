// Reads the problems of a stack into the lanes, as W·A·T and W(b − A·prior).
#pragma once

#include <array>

#include "linalg/lane_matrices.hpp"
#include "solve/stack/basis.hpp"

namespace wellposed::detail {

/// Which problem each lane of a tile holds. Spare lanes repeat the last.
using LaneProblems = std::array<Index, tile_width>;

/// Where each lane's column of a matrix begins. One column serves all.
std::array<const double*, tile_width> columns_of(const MatrixView<double>& matrix,
                                                 const LaneProblems& problems);

/// It belongs to one thread.
class StackLoader {
 public:
  StackLoader(const StackCall<double>& call, const StackBasis& basis);

  /// Reads Wb for a tile, and its weights. Those last until the next call, and are null if there
  /// are none.
  const DoubleRow* load_data(const LaneProblems& problems, Index count, DoubleRow* data);

  /// Then takes WA·prior off the data, if A is shared.
  void subtract_prior(const LaneProblems& problems, Index count, DoubleRow* data);

  /// Then, for some of its lanes, fills in the matrices. With an A for each, it is this that takes
  /// WA·prior off the data.
  void load_matrices(const LaneProblems& problems, LaneRange range, const LaneMatrices& target,
                     DoubleRow* data);

  /// The memory of so many matrices after one problem's, if they lie next to each other.
  std::span<const double> upcoming(Index problem, Index count) const;

  /// x = prior + Tz, or Tz alone without `problems`. The rows last until the next call.
  const DoubleRow* expand(Index count, DoubleRow* z, const LaneProblems* problems);

 private:
  const StackCall<double>& call_;
  const StackBasis& basis_;
  TileRows<double> weights_, prior_, product_, unchanged_;
};

}  // namespace wellposed::detail
