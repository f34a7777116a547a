#include "solve/stack/reduction.hpp"

namespace wellposed::detail {

// QR takes half the arithmetic of a bidiagonalization, and so pays for a tall matrix (Chan, 1982).
bool LaneReduction::squares_first(Index rows, Index columns) {
  constexpr Index least_rows_per_column = 3;
  return rows >= least_rows_per_column * columns;
}

LaneReduction::LaneReduction(Index rows, Index columns, Index free)
    : columns_(columns),
      free_(free),
      qr_(rows, columns, squares_first(rows, columns) ? columns : free),
      bidiagonal_((qr_.steps() == columns ? columns : rows) - free, columns - free) {}

void LaneReduction::reduce(LaneRange range, DoubleRow* data, std::span<const double> upcoming) {
  is_weighted_ = false;
  if (qr_.steps() > 0) {
    qr_.factorize(range, data);
    pass_on(range);
  }
  bidiagonal_.reduce(range, data + free_, upcoming);
}

void LaneReduction::reduce_weighted(Index count, const SharedQr& shared, const DoubleRow* weights,
                                    DoubleRow* data) {
  is_weighted_ = true;
  if (!weighted_) weighted_.emplace(shared);
  weighted_->factorize(count, weights, data, qr_.matrices(), qr_.diagonal());
  pass_on(count);
  bidiagonal_.reduce(count, data + free_, {});
}

/// Measures R and S, and copies the rest of what QR has left.
void LaneReduction::pass_on(LaneRange range) {
  for_lanes<double>(range, [&, steps = qr_.steps()](auto at) WELLPOSED_INLINE_LAMBDA {
    using Doubles = NumbersOf<decltype(at)>;
    const LaneMatrix<Doubles> whole = qr_.matrices()(at), rest = bidiagonal_.matrices()(at);
    const auto entry = [&](Index i, Index j) WELLPOSED_INLINE_LAMBDA {
      return j >= steps || i < j ? whole(i, j) : i == j ? at(qr_.diagonal()[i]) : Doubles{};
    };
    Doubles least = at(infinity), triangle{}, coupling{};
    for (Index i = 0; i < free_; ++i) {
      least = lesser(least, entry(i, i) * entry(i, i));
      for (Index j = i; j < free_; ++j) triangle += entry(i, j) * entry(i, j);
      for (Index j = free_; j < columns_; ++j) coupling += entry(i, j) * entry(i, j);
    }
    at(least_pivot) = least;
    at(free_square) = triangle;
    at(coupling_square) = coupling;
    for (Index j = free_; j < columns_; ++j) {
      for (Index i = 0; i < bidiagonal_.rows(); ++i) rest(i, j - free_) = entry(free_ + i, j);
    }
  });
}

void LaneReduction::restore_data(Index lane, Index count, DoubleRow* data) {
  bidiagonal_.restore_data(lane, count, data + free_);
  if (is_weighted_) return weighted_->restore_data(lane, count, data);
  qr_.restore_data(lane, count, data);
}

void LaneReduction::restore_solution(Index count, DoubleRow* z) const {
  bidiagonal_.restore_solution(count, z + free_);
  if (free_ > 0) qr_.substitute(count, free_, z);
}

}  // namespace wellposed::detail
