#include "linalg/lane_qr.hpp"

namespace wellposed::detail {

namespace {

/// Each row of a group takes two registers, of which AVX2 has sixteen.
constexpr int group_rows = 6;

/// A block of so many rows stays in the first cache, and repays the wait for each reflector.
constexpr Index folded_rows = 6 * group_rows;

/// Takes vᵢ·`left` from each row i of a group, where v is its first column. It adds the products of
/// the next column with the others to `products`, so that a reflector costs one pass.
template <class Doubles>
WELLPOSED_INLINE void update_group(Doubles* __restrict rows, Index step, Index width,
                                   const Doubles* __restrict left, Doubles* __restrict products) {
  Doubles v[group_rows], leading[group_rows];
#pragma GCC unroll 6
  for (int i = 0; i < group_rows; ++i) {
    v[i] = rows[i * step];
    leading[i] = rows[i * step + 1] - v[i] * left[1];
  }
  for (Index j = 1; j < width; ++j) {
    const Doubles amount = left[j];
    Doubles product = products[j];
#pragma GCC unroll 6
    for (int i = 0; i < group_rows; ++i) {
      const Doubles entry = rows[i * step + j] - v[i] * amount;
      rows[i * step + j] = entry;
      product += leading[i] * entry;
    }
    products[j] = product;
  }
}

}  // namespace

// One more column is for the data, and rows of zeros fill the last group.
LaneQr::LaneQr(Index rows, Index columns, Index steps)
    : rows_(rows),
      columns_(columns),
      steps_(steps),
      first_rows_(steps == columns ? columns : rows),
      padded_rows_(first_rows_ + ceil_div(rows - first_rows_, group_rows) * group_rows),
      blocks_(ceil_div(rows - first_rows_, folded_rows)),
      matrices_(steps > 0 ? padded_rows_ * (columns + 1) : 0, columns + 1, 1) {
  bands_.reserve(2 * (blocks_ + 1) * steps);
  work_.reserve(columns + 1);
}

template <class At>
WELLPOSED_INLINE void LaneQr::fold_in(At at, Index block) {
  using Doubles = NumbersOf<At>;
  const Index step = columns_ + 1, steps = steps_, top = first_rows_ + block * folded_rows,
              count = std::min(folded_rows, padded_rows_ - top);
  Doubles *triangle = matrices_(at).entries, *rows = triangle + top * step;
  Doubles *products = reinterpret_cast<Doubles*>(work_.data()), *left = products + step;
  DoubleRow *diagonal = bands_.data(), *heads = heads_of(block), *taus = taus_of(block);
  for (Index j = 0; j < step; ++j) products[j] = lane_product(rows, step, rows + j, step, count);

  for (Index k = 0; k < steps; ++k, triangle += step) {
    const Reflector<Doubles> h(at(diagonal[k]), at(diagonal[k]) * at(diagonal[k]) + products[k]);
    at(diagonal[k]) = h.image;
    at(heads[k]) = h.head;
    at(taus[k]) = h.tau;
    for (Index j = k + 1; j < step; ++j) {
      left[j] = h.tau * (h.head * triangle[j] + products[j]);
      triangle[j] -= h.head * left[j];
      products[j] = Doubles{};
    }
    for (Index i = 0; i < count; i += group_rows)
      update_group(rows + i * step + k, step, step - k, left + k, products + k);
  }
}

void LaneQr::factorize(LaneRange range, DoubleRow* data) {
  for_lanes<double>(range, [&](auto at) WELLPOSED_INLINE_LAMBDA {
    using Doubles = NumbersOf<decltype(at)>;
    const LaneMatrix<Doubles> a = matrices_(at);
    for (Index i = 0; i < rows_; ++i) a(i, columns_) = at(data[i]);
    for (Index i = rows_; i < padded_rows_; ++i) {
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
