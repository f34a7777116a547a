#include "linalg/lane_qr.hpp"

namespace wellposed::detail {

namespace {

/// A reflector and a column of so many rows fit in the registers of AVX-512.
constexpr int folded_rows = 12;

}  // namespace

// One more column is for the data, and rows of zeros fill the last block.
LaneQr::LaneQr(Index rows, Index columns, Index steps)
    : rows_(rows),
      columns_(columns),
      steps_(steps),
      first_rows_(steps == columns ? columns : rows),
      blocks_(ceil_div(rows - first_rows_, folded_rows)),
      matrices_(steps > 0 ? (first_rows_ + blocks_ * folded_rows) * (columns + 1) : 0, columns + 1,
                1) {
  bands_.reserve(2 * (blocks_ + 1) * steps);
}

template <class At>
WELLPOSED_INLINE void LaneQr::fold_in(At at, Index block) {
  using Doubles = NumbersOf<At>;
  const Index step = columns_ + 1, steps = steps_;
  Doubles *triangle = matrices_(at).entries,
          *rows = triangle + (first_rows_ + block * folded_rows) * step;
  DoubleRow *diagonal = bands_.data(), *heads = heads_of(block), *taus = taus_of(block);
  for (Index k = 0; k < steps; ++k, triangle += step) {
    Doubles v[folded_rows], squares[3] = {at(diagonal[k]) * at(diagonal[k])};
#pragma GCC unroll 12
    for (int i = 0; i < folded_rows; ++i) {
      v[i] = rows[i * step + k];
      squares[i % 3] += v[i] * v[i];
    }
    const Reflector<Doubles> h(at(diagonal[k]), squares[0] + squares[1] + squares[2]);
    at(diagonal[k]) = h.image;
    at(heads[k]) = h.head;
    at(taus[k]) = h.tau;
    for (Index j = k + 1; j < step; ++j) {
      Doubles x[folded_rows], sums[2] = {};
#pragma GCC unroll 12
      for (int i = 0; i < folded_rows; ++i) {
        x[i] = rows[i * step + j];
        sums[i % 2] += v[i] * x[i];
      }
      const Doubles amount = h.tau * (h.head * triangle[j] + (sums[0] + sums[1]));
      triangle[j] -= amount * h.head;
#pragma GCC unroll 12
      for (int i = 0; i < folded_rows; ++i) rows[i * step + j] = x[i] - amount * v[i];
    }
  }
}

void LaneQr::factorize(LaneRange range, DoubleRow* data) {
  for_lanes<double>(range, [&](auto at) WELLPOSED_INLINE_LAMBDA {
    using Doubles = NumbersOf<decltype(at)>;
    const LaneMatrix<Doubles> a = matrices_(at);
    for (Index i = 0; i < rows_; ++i) a(i, columns_) = at(data[i]);
    for (Index i = rows_; i < first_rows_ + blocks_ * folded_rows; ++i) {
      for (Index j = 0; j <= columns_; ++j) a(i, j) = Doubles{};
    }
    for (Index k = 0; k < steps_; ++k) {
      Doubles* v = &a(k, k);
      const Index length = first_rows_ - k;
      const Reflector<Doubles> h(*v, lane_product(v, a.row_step, v, a.row_step, length));
      *v = h.head;
      at(taus()[k]) = h.tau;
      at(bands_.data()[k]) = h.image;
      for (Index j = k + 1; j <= columns_; ++j)
        reflect(v, a.row_step, h.tau, &a(k, j), a.row_step, length);
    }
    for (Index block = 0; block < blocks_; ++block) fold_in(at, block);
    for (Index i = 0; i < rows_; ++i) at(data[i]) = a(i, columns_);
  });
}

void LaneQr::restore_data(Index lane, Index count, DoubleRow* data) const {
  for_lanes<double>(count, [&](auto at) WELLPOSED_INLINE_LAMBDA {
    const OneLane<decltype(at)> one{lane};
    constexpr Index step = row_step<decltype(at)>;
    if (steps_ == 0) return;
    const LaneMatrix<double> a = matrices_(one);
    for (Index block = blocks_ - 1; block >= 0; --block) {
      const Index top = first_rows_ + block * folded_rows,
                  length = std::min<Index>(folded_rows, rows_ - top);
      for (Index k = steps_ - 1; k >= 0; --k) {
        const double head = one(heads_of(block)[k]);
        const auto amount = one(taus_of(block)[k]) *
                            (head * at(data[k]) +
                             lane_product(&a(top, k), a.row_step, &at(data[top]), step, length));
        at(data[k]) -= amount * head;
        for (Index i = top; i < top + length; ++i) at(data[i]) -= amount * a(i, k);
      }
    }
    for (Index k = steps_ - 1; k >= 0; --k) {
      reflect(&a(k, k), a.row_step, one(taus()[k]), &at(data[k]), step, first_rows_ - k);
    }
  });
}

void LaneQr::substitute(Index count, Index unknowns, DoubleRow* z) const {
  for_lanes<double>(count, [&](auto at) WELLPOSED_INLINE_LAMBDA {
    for (Index k = unknowns - 1; k >= 0; --k) {
      auto rest = at(z[k]);
      for (Index j = k + 1; j < columns_; ++j) rest -= matrices_(at)(k, j) * at(z[j]);
      at(z[k]) = rest / at(diagonal()[k]);
    }
  });
}

}  // namespace wellposed::detail
