// A small matrix in each lane of a tile, and Householder's reflectors for them.
#pragma once

#include "core/lane_math.hpp"
#include "core/tile.hpp"

namespace wellposed::detail {

/// The matrices in the lanes of one register, or that of one lane.
template <class Entry>
struct LaneMatrix {
  WELLPOSED_INLINE Entry& operator()(Index i, Index j) const {
    return entries[i * row_step + j * column_step];
  }
  WELLPOSED_INLINE LaneMatrix transposed() const { return {entries, column_step, row_step}; }

  Entry* entries;
  Index row_step, column_step;
};

/// Those of a whole tile. Each register's lie together, so that they can stay in cache.
class LaneMatrices {
 public:
  LaneMatrices(Index size, Index row_step, Index column_step)
      : size_(size), row_step_(row_step), column_step_(column_step) {
    storage_.reserve(size);
  }

  template <class At>
  WELLPOSED_INLINE LaneMatrix<NumbersOf<At>> operator()(At at) const {
    return {reinterpret_cast<NumbersOf<At>*>(reinterpret_cast<double*>(storage_.data()) +
                                             at.first * size_),
            row_step_, column_step_};
  }

  template <class At>
  WELLPOSED_INLINE LaneMatrix<double> operator()(OneLane<At> one) const {
    constexpr Index width = sizeof(NumbersOf<At>) / sizeof(double);
    const auto all = (*this)(At{one.lane / width * width});
    return {reinterpret_cast<double*>(all.entries) + one.lane % width, row_step_ * width,
            column_step_ * width};
  }

 private:
  Index size_, row_step_, column_step_;
  TileRows<double> storage_;
};

/// A vector with a squared norm below this counts as zero, and gets no reflector.
inline constexpr double least_reflected = 1e-290;

/// The reflector I − τvvᵀ that takes x to a multiple of e₁. v is x with another first entry.
template <class Doubles>
struct Reflector {
  WELLPOSED_INLINE Reflector(Doubles first, Doubles square) {
    const Doubles length = square_root(square);
    image = first > 0 ? -length : length;
    head = first - image;
    tau = square > least_reflected ? -1 / (image * head) : Doubles{};
  }

  Doubles image, head, tau;
};

/// vᵀx, over `count` entries that lie so many places apart. Four sums hide each other's latency.
template <class Entry, class Doubles>
WELLPOSED_INLINE Doubles lane_product(const Entry* v, Index v_step, const Doubles* x, Index x_step,
                                      Index count) {
  Doubles sums[4] = {};
  Index i = 0;
  for (; i + 4 <= count; i += 4) {
#pragma GCC unroll 4
    for (int k = 0; k < 4; ++k) sums[k] += v[(i + k) * v_step] * x[(i + k) * x_step];
  }
  for (; i < count; ++i) sums[0] += v[i * v_step] * x[i * x_step];
  return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

/// x ← (I − τvvᵀ)x
template <class Entry, class Doubles>
WELLPOSED_INLINE void reflect(const Entry* v, Index v_step, Entry tau, Doubles* x, Index x_step,
                              Index count) {
  const Doubles amount = tau * lane_product(v, v_step, x, x_step, count);
#pragma GCC unroll 4
  for (Index i = 0; i < count; ++i) x[i * x_step] -= amount * v[i * v_step];
}

/// The rows of a tile lie so many registers apart.
template <class At>
inline constexpr Index row_step = sizeof(DoubleRow) / sizeof(NumbersOf<At>);

}  // namespace wellposed::detail
