#include "solve/stack/reduction.hpp"

namespace wellposed::detail {
namespace {

/// QR takes half the arithmetic of a bidiagonalization. So from this many rows for each column, it
/// pays to make the matrix square first (Chan, 1982).
constexpr Index rows_for_qr = 3;

}  // namespace

LaneReduction::LaneReduction(Index rows, Index columns, Index free)
    : columns_(columns),
      free_(free),
      qr_(rows, columns, rows >= rows_for_qr * columns ? columns : free),
      bidiagonal_((qr_.steps() == columns ? columns : rows) - free, columns - free) {}

void LaneReduction::reduce(LaneRange range, DoubleRow* data, std::span<const double> upcoming) {
  if (qr_.steps() > 0) {
    qr_.factorize(range, data);
    pass_on(range);
  }
  bidiagonal_.reduce(range, data + free_, upcoming);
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

void LaneReduction::restore_data(Index lane, Index count, DoubleRow* data) const {
  bidiagonal_.restore_data(lane, count, data + free_);
  qr_.restore_data(lane, count, data);
}

void LaneReduction::restore_solution(Index count, DoubleRow* z) const {
  bidiagonal_.restore_solution(count, z + free_);
  if (free_ > 0) qr_.substitute(count, free_, z);
}

}  // namespace wellposed::detail
