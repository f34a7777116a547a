#include "operators/diagonals.hpp"

#include <algorithm>
#include <vector>

#include "core/threads.hpp"
#include "core/vectors.hpp"
#include "transforms/fast_convolver.hpp"

namespace wellposed::detail {
namespace {

/// These products run in registers, about this much faster than the loops by which costs are told.
constexpr double simd_speedup = 4;

template <class T>
struct Tap {
  Index offset;
  T value;
};

/// What is left of the diagonals without the zeros at either end and those that miss the matrix.
template <class T>
struct NonzeroBand {
  explicit NonzeroBand(const Diagonals<T>& a) : first(std::max(a.first_offset, 1 - a.cols)) {
    last = std::min(a.first_offset + a.values.size(), a.rows) - 1;
    const auto at = [&](Index offset) { return a.values.data() + (offset - a.first_offset); };
    while (first <= last && *at(first) == T(0)) ++first;
    while (first <= last && *at(last) == T(0)) --last;
    if (first <= last) values = {at(first), at(last) + 1};
    for (Index offset = first; offset <= last; ++offset) {
      const Index length = std::min(a.rows, a.cols + offset) - std::max<Index>(offset, 0);
      if (*at(offset) != T(0)) direct_cost += static_cast<double>(length + edge_cost);
    }
    if (values.empty()) return;
    const Index reach = last - first;
    const Index longest = std::max(a.rows, a.cols);
    Index blocks = longest / std::max(block_per_reach * reach, shortest_block);
    blocks -= blocks % 2;  // so that two threads have equal shares
    if (blocks < fewest_blocks) {
      transform_cost = FastConvolver<T, simd_bytes>::cost(a.rows, a.cols, first, last);
      return;
    }
    block = ceil_div(longest, blocks);
    transform_cost = static_cast<double>(blocks) *
                     FastConvolver<T, simd_bytes>::cost(block, block + reach, -reach, 0);
  }

  // Blocks this long waste an eighth of their work on the overlap, and repay their set-up. With
  // fewer of them, one long transform is as fast.
  static constexpr Index block_per_reach = 7;
  static constexpr Index shortest_block = 4096;
  static constexpr Index fewest_blocks = 4;

  static constexpr Index edge_cost = 128;  // the ends of a diagonal are not vectorized
  Index first, last;
  std::span<const T> values;
  Index block = 0;  // the results of each transform, if several short ones beat a single long one
  double direct_cost = 0, transform_cost = infinity;
};

/// A block of y stays in this many registers while every tap passes over it.
constexpr Index block_packs = 8;

/// yᵢ = Σ value·xᵢ₋ₒ over the taps, for the first `count` entries of one block.
template <class T>
void sum_whole_taps(std::span<const Tap<T>> taps, const T* x, Index first, T* y, Index count) {
  vectorized([=] {
    Pack<T> sums[block_packs] = {};
    for (const auto& [offset, value] : taps) {
      for (Index p = 0; p < block_packs; ++p) {
        sums[p] += scale_lanes(value, load(x + (first - offset) + p * lanes<T>));
      }
    }
    T block[block_packs * lanes<T>];
    const bool is_whole = count == block_packs * lanes<T>;
    for (Index p = 0; p < block_packs; ++p) {
      store((is_whole ? y + first : block) + p * lanes<T>, sums[p]);
    }
    if (!is_whole) std::copy_n(block, count, y + first);
  });
}

/// yᵢ = Σ value·xᵢ₋ₒ over the taps, for begin ≤ i < end. The taps' offsets o ascend.
template <class T>
void apply_taps(std::span<const Tap<T>> taps, const T* x, Index size, T* y, Index begin,
                Index end) {
  constexpr Index block = block_packs * lanes<T>;
  for (Index i = begin; i < end; i += block) {
    const Index stop = std::min(i + block, end);
    const auto from = [&](Index offset) {
      return std::ranges::lower_bound(taps, offset, {}, &Tap<T>::offset);
    };
    // The taps from `whole` to `partial` stay inside x throughout the block.
    const auto first = from(i - size + 1);
    const auto last = from(stop);
    const auto whole = std::min(from(i + block - size), last);
    const auto partial = std::max(from(i + 1), whole);
    sum_whole_taps<T>({whole, partial}, x, i, y, stop - i);
    for (const auto edge : {std::span(first, whole), std::span(partial, last)}) {
      for (const auto [offset, value] : edge) {
        const Index low = std::max(i, offset);
        const Index high = std::min(stop, size + offset);
        add_scaled<T>(value, x + (low - offset), y + low, high - low);
      }
    }
  }
}

template <class T>
class DirectToeplitz final : public Operator<T> {
 public:
  DirectToeplitz(Index rows, Index cols, const NonzeroBand<T>& band)
      : Operator<T>(rows, cols), cost_(band.direct_cost) {
    Index offset = band.first;
    for (const T value : band.values) {
      if (value != T(0)) taps_.push_back({offset, value});
      ++offset;
    }
    for (auto tap = taps_.rbegin(); tap != taps_.rend(); ++tap) {
      adjoint_taps_.push_back({-tap->offset, conj(tap->value)});
    }
  }

 private:
  void multiply(bool adjoint, const T* x, T* y) const override {
    const Index m = this->rows(), n = this->cols();
    parallel_ranges(threads_for(cost()), adjoint ? n : m, [&](Index begin, Index end) {
      apply_taps<T>(adjoint ? adjoint_taps_ : taps_, x, adjoint ? m : n, y, begin, end);
    });
  }

  double cost() const override { return cost_ / simd_speedup + static_cast<double>(this->rows()); }

  double cost_;
  std::vector<Tap<T>> taps_, adjoint_taps_;
};

template <class T, int Bytes>
class TransformToeplitz final : public Operator<T> {
 public:
  TransformToeplitz(Index rows, Index cols, const NonzeroBand<T>& band)
      : Operator<T>(rows, cols),
        cost_(band.transform_cost),
        convolver_(rows, cols, band.first, band.values) {}

 private:
  void multiply(bool adjoint, const T* x, T* y) const override {
    const Index m = this->rows(), n = this->cols();
    convolver_.multiply(adjoint, {x, 0, adjoint ? m : n}, {y, 0, adjoint ? n : m});
  }

  double cost() const override { return cost_ / simd_speedup; }

  double cost_;
  FastConvolver<T, Bytes> convolver_;
};

/// Overlap-save: each block of the result is a valid convolution of a stretch of x.
template <class T, int Bytes>
class BlockedToeplitz final : public Operator<T> {
 public:
  BlockedToeplitz(Index rows, Index cols, const NonzeroBand<T>& band)
      : Operator<T>(rows, cols),
        first_(band.first),
        last_(band.last),
        block_(band.block),
        cost_(band.transform_cost),
        convolver_(block_, block_ + last_ - first_, first_ - last_, band.values) {}

 private:
  void multiply(bool adjoint, const T* x, T* y) const override {
    const Index in = adjoint ? this->rows() : this->cols();
    const Index out = adjoint ? this->cols() : this->rows();
    parallel_tasks(threads_for(cost()), ceil_div(out, block_), [&](Index task, int) {
      // The results that wrap round are the last ones, or for the adjoint the first.
      const Index top = task * block_;
      const Index start = top + (adjoint ? first_ : -last_);
      const Index skipped = adjoint ? last_ - first_ : 0;
      convolver_.multiply(adjoint, {x, -start, in},
                          {y + top, skipped, std::min(block_, out - top)});
    });
  }

  double cost() const override { return cost_ / simd_speedup; }

  Index first_, last_, block_;
  double cost_;
  FastConvolver<T, Bytes> convolver_;
};

template <class T, int Bytes>
Shared<T> by_transform(const Diagonals<T>& a, const NonzeroBand<T>& band) {
  if (band.block > 0) return std::make_shared<BlockedToeplitz<T, Bytes>>(a.rows, a.cols, band);
  return std::make_shared<TransformToeplitz<T, Bytes>>(a.rows, a.cols, band);
}

}  // namespace

template <class T>
double product_cost(const Diagonals<T>& a) {
  const NonzeroBand<T> band(a);
  return std::min(band.direct_cost, band.transform_cost);
}

template <class T>
Shared<T> toeplitz_operator(const Diagonals<T>& a, ProductMethod method) {
  const NonzeroBand<T> band(a);
  const bool direct = method == ProductMethod::cheapest ? band.direct_cost <= band.transform_cost
                                                        : method == ProductMethod::direct;
  if (direct || band.values.empty()) {
    return std::make_shared<DirectToeplitz<T>>(a.rows, a.cols, band);
  }
  if (instruction_set == InstructionSet::baseline) return by_transform<T, baseline_bytes>(a, band);
  return by_transform<T, simd_bytes>(a, band);
}

#define INSTANTIATE(T)                               \
  template double product_cost(const Diagonals<T>&); \
  template Shared<T> toeplitz_operator(const Diagonals<T>&, ProductMethod);
WELLPOSED_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
