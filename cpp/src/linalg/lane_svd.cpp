#include "linalg/lane_svd.hpp"

#include "core/lane_math.hpp"

namespace wellposed::detail {
namespace {

/// A zero on the diagonal would stop the shift on its way down. This is far below rounding error.
constexpr double least_diagonal = 1e-20;

/// An entry whose square is below this is not worth a rotation, and might underflow in one.
constexpr double least_rotated = 1e-280;

/// A singular value takes about two sweeps.
Index most_sweeps(Index size) { return 30 + 6 * size; }

template <class Doubles>
struct LaneRotation {
  /// The one that takes (f, g) to (r, 0). Neither comparison has to wait for the root.
  WELLPOSED_INLINE static LaneRotation clearing(Doubles f, Doubles g) {
    const Doubles square = g * g, inverse = inverse_root(f * f + square);
    return {square > least_rotated ? f * inverse : Doubles{} + 1,
            square <= least_rotated ? Doubles{} : g * inverse};
  }

  WELLPOSED_INLINE void apply(Doubles& x, Doubles& y) const {
    const Doubles first = c * x + s * y;
    y = c * y - s * x;
    x = first;
  }

  Doubles c, s;
};

/// What is done with the rotations of one side of the upper bidiagonal matrix.
struct RotationSide {
  template <class At>
  WELLPOSED_INLINE void pass_on(At at, Index i, LaneRotation<NumbersOf<At>> rotation) const {
    if (data) rotation.apply(at(data[i]), at(data[i + 1]));
    if (!kept) return;
    at(kept[2 * i]) = rotation.c;
    at(kept[2 * i + 1]) = rotation.s;
  }

  DoubleRow *data, *kept;
};

template <int Bytes>
class QrSweeps {
  using At = Lanes<double, Bytes>;
  using Doubles = NumbersOf<At>;
  using Rotation = LaneRotation<Doubles>;

 public:
  explicit QrSweeps(const LaneSvd& svd)
      : svd_(svd), d_(svd.diagonal), e_(svd.beside), end_(svd.size - 1) {}

  /// Drops the negligible entries, and finds each lane's shift. Returns how many rotations the next
  /// sweep needs on each side.
  WELLPOSED_INLINE Index deflate() {
    Doubles ends{};
    for_each([&](At at) WELLPOSED_INLINE_LAMBDA {
      // The last 2 × 2 block that is not diagonal yet.
      Doubles upper{}, beside{}, lower{}, is_sought = at(1.0), below = floored(at, end_);
      for (Index i = end_ - 1; i >= 0; --i) {
        const Doubles here = floored(at, i);
        const Doubles limit = epsilon<double> + svd_.tolerance * lesser(here, below);
        const Doubles is_live = magnitude(at(e_[i])) > limit ? at(1.0) : Doubles{},
                      is_last = is_live * is_sought;
        at(e_[i]) *= is_live;
        upper += is_last * here;
        beside += is_last * at(e_[i]);
        lower += is_last * below;
        is_sought -= is_last;
        below = here;
        ends = greater(ends, is_live * static_cast<double>(i + 1));
      }
      // The square of that block's lesser singular value.
      const Doubles sum = upper * upper + beside * beside + lower * lower, product = upper * lower;
      const Doubles gap = square_root(greater(sum * sum - 4 * product * product, Doubles{}));
      at(shift_) = 2 * product * product / (sum + gap + is_sought);
      at(unconverged) = 1 - is_sought;
    });
    double end = 0;
    for (int lane = 0; lane < width; ++lane) end = std::max(end, ends[lane]);
    return end_ = static_cast<Index>(end);
  }

  WELLPOSED_INLINE void sweep(RotationSide left, RotationSide right) {
    if (svd_.columns == 2 * width) return sweep_registers<2>(0, left, right);
    for (Index first = 0; first < svd_.columns; first += 4 * width)
      sweep_registers<4>(first, left, right);
  }

  /// How many rotations a pass of the bubble sort needs. The sweeps leave few values out of order.
  WELLPOSED_INLINE Index disorder() const {
    bool is_found = false;
    for_each([&](At at) WELLPOSED_INLINE_LAMBDA {
      Doubles rise{};
      for (Index i = 0; i + 1 < svd_.size; ++i) rise = greater(rise, rise_after(at, i));
      is_found |= any_positive(rise);
    });
    return is_found ? svd_.size - 1 : 0;
  }

  /// An exchange is a rotation through a right angle on both sides.
  WELLPOSED_INLINE void sort(RotationSide left, RotationSide right) {
    for (Index i = 0; i + 1 < svd_.size; ++i) {
      for_each([&](At at) WELLPOSED_INLINE_LAMBDA {
        const Doubles s = rise_after(at, i) > 0 ? at(1.0) : Doubles{}, c = 1 - s, first = at(d_[i]);
        at(d_[i]) = c * first + s * at(d_[i + 1]);
        at(d_[i + 1]) = c * at(d_[i + 1]) + s * first;
        left.pass_on(at, i, {c, s});
        right.pass_on(at, i, {c, s});
      });
    }
  }

  DoubleRow unconverged{};

 private:
  static constexpr int width = lanes<double, Bytes>;

  /// A step is one long chain of dependent operations. So each part of it goes through several
  /// registers of the tile, whose chains the processor can overlap.
  template <int Count>
  WELLPOSED_INLINE void sweep_registers(Index first, RotationSide left, RotationSide right) {
    const auto each = [first](const auto& part) WELLPOSED_INLINE_LAMBDA {
#pragma GCC unroll 4
      for (int k = 0; k < Count; ++k) part(At{first + k * width}, k);
    };
    DoubleRow *const diagonal = d_, *const beside = e_;
    // f lies beside the bulge g. d and e are the row that the bulge has reached.
    Doubles f[Count] = {}, g[Count] = {}, d[Count], e[Count];
    Rotation rotation[Count];
    each([&](At at, int k) WELLPOSED_INLINE_LAMBDA {
      d[k] = at(diagonal[0]);
      e[k] = at(beside[0]);
    });
    const Index end = end_;
    for (Index i = 0; i < end; ++i) {
      each([&](At at, int k) WELLPOSED_INLINE_LAMBDA {
        // Where the matrix splits there is no bulge, and the shift starts a new one.
        const Doubles size = magnitude(f[k]) + magnitude(g[k]);
        rotation[k] = Rotation::clearing(size > 0 ? f[k] : d[k] * d[k] - at(shift_),
                                         size <= 0 ? d[k] * e[k] : g[k]);
      });
      each([&](At at, int k) WELLPOSED_INLINE_LAMBDA {
        if (i > 0) at(beside[i - 1]) = rotation[k].c * f[k] + rotation[k].s * g[k];
        f[k] = d[k];
        rotation[k].apply(f[k], e[k]);
        g[k] = rotation[k].s * at(diagonal[i + 1]);
        d[k] = rotation[k].c * at(diagonal[i + 1]);
        right.pass_on(at, i, rotation[k]);
      });
      each([&](At, int k)
               WELLPOSED_INLINE_LAMBDA { rotation[k] = Rotation::clearing(f[k], g[k]); });
      each([&](At at, int k) WELLPOSED_INLINE_LAMBDA {
        at(diagonal[i]) = rotation[k].c * f[k] + rotation[k].s * g[k];
        f[k] = e[k];
        rotation[k].apply(f[k], d[k]);
        g[k] = rotation[k].s * at(beside[i + 1]);
        e[k] = rotation[k].c * at(beside[i + 1]);
        left.pass_on(at, i, rotation[k]);
      });
    }
    each([&](At at, int k) WELLPOSED_INLINE_LAMBDA {
      at(beside[end - 1]) = f[k];
      at(diagonal[end]) = d[k];
      at(beside[end]) = e[k];
    });
  }

  template <class F>
  WELLPOSED_INLINE void for_each(const F& f) const {
    for (Index first = 0; first < svd_.columns; first += width) f(At{first});
  }

  /// Returns the magnitude.
  WELLPOSED_INLINE Doubles floored(At at, Index i) const {
    const Doubles size = magnitude(at(d_[i]));
    at(d_[i]) = size < least_diagonal ? at(least_diagonal) : at(d_[i]);
    return size;
  }

  /// Positive if the next value is greater. Those that are rounding error need no order.
  WELLPOSED_INLINE Doubles rise_after(At at, Index i) const {
    return magnitude(at(d_[i + 1])) - greater(magnitude(at(d_[i])), at(4 * epsilon<double>));
  }

  const LaneSvd svd_;
  DoubleRow *const d_, *const e_;
  Index end_;
  DoubleRow shift_;
};

}  // namespace

DoubleRow* RotationLog::add_sweep(Index rotations) {
  lengths_.push_back(rotations);
  used_ += 2 * rotations;
  if (std::ssize(rows_) < used_) rows_.resize(used_);
  return &rows_[used_ - 2 * rotations];
}

template <class At, class Source>
WELLPOSED_INLINE void RotationLog::undo_with(At at, const Source& source, DoubleRow* x) const {
  const DoubleRow* next = rows_.data() + used_;
  for (auto length = lengths_.rbegin(); length != lengths_.rend(); ++length) {
    auto later = at(x[*length]);
    for (Index i = *length - 1; i >= 0; --i) {
      next -= 2;
      const auto c = source(next[0]), s = source(next[1]);
      const auto earlier = at(x[i]);
      at(x[i + 1]) = s * earlier + c * later;
      later = c * earlier - s * later;
    }
    at(x[0]) = later;
  }
}

void RotationLog::undo(Index count, DoubleRow* x) const {
  for_lanes<double>(count, [&](auto at) WELLPOSED_INLINE_LAMBDA { undo_with(at, at, x); });
}

void RotationLog::undo_for_lane(Index lane, Index count, DoubleRow* x) const {
  for_lanes<double>(count, [&](auto at) WELLPOSED_INLINE_LAMBDA {
    undo_with(at, OneLane<decltype(at)>{lane}, x);
  });
}

DoubleRow diagonalize(const LaneSvd& svd) {
  for (RotationLog* log : {svd.left, svd.right}) {
    if (log) log->clear();
  }
  // A lower bidiagonal matrix is swept as its transpose, which exchanges the sides.
  const auto side = [&](bool is_left, Index rotations) -> RotationSide {
    const bool is_data_side = is_left != svd.is_lower;
    RotationLog* log = is_data_side ? svd.left : svd.right;
    return {is_data_side ? svd.data : nullptr, log ? log->add_sweep(rotations) : nullptr};
  };

  DoubleRow unconverged;
  [[maybe_unused]] const FlushToZero flush;
  for_widest_registers([&]<int Bytes>(std::integral_constant<int, Bytes>) {
    QrSweeps<Bytes> sweeps(svd);
    Index rotations = 0;
    for (Index count = 0; count < most_sweeps(svd.size); ++count) {
      with_registers<Bytes>([&] { rotations = sweeps.deflate(); });
      if (rotations == 0) break;
      with_registers<Bytes>([&, left = side(true, rotations), right = side(false, rotations)] {
        sweeps.sweep(left, right);
      });
    }
    while (true) {
      with_registers<Bytes>([&] { rotations = sweeps.disorder(); });
      if (rotations == 0) break;
      with_registers<Bytes>([&, left = side(true, rotations), right = side(false, rotations)] {
        sweeps.sort(left, right);
      });
    }
    unconverged = sweeps.unconverged;
  });
  return unconverged;
}

}  // namespace wellposed::detail
