#include "transforms/twisted_fft.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/scalars.hpp"
#include "core/threads.hpp"
#include "transforms/butterflies.hpp"

namespace wellposed::detail {

// Reducing the angle in integers keeps it accurate to the last place.
Complex unit_root(Index turn, Index circle) {
  const Index quadrant = (8 * turn + circle) / (2 * circle);
  const double angle = std::numbers::pi / 2 * static_cast<double>(4 * turn - quadrant * circle) /
                       static_cast<double>(circle);
  const double c = std::cos(angle);
  const double s = std::sin(angle);
  const Complex turned[] = {{c, s}, {-s, c}, {-c, -s}, {s, -c}};
  return turned[quadrant % 4];
}

namespace {

/// Radices from the outermost level inwards. Starting with 4 lets two or four threads share evenly.
std::vector<int> radices(Index cells) {
  std::vector<int> list;
  for (const int radix : {4, 2, 3, 5}) {
    for (; cells % radix == 0; cells /= radix) list.push_back(radix);
  }
  return list;
}

/// x ← h·x or its adjoint, for each of `count` remainders.
template <bool Adjoint, class R, int Bytes, class Factor>
WELLPOSED_INLINE void multiply_remainders(const Factor* h, Cell<R, Bytes>* x, Index count) {
  constexpr int width = lanes<R, Bytes>;
  for (; count > 0; --count, ++h, ++x) {
    const R* coefficients = reinterpret_cast<const R*>(x);
    Pack<R, Bytes> rr, ii, ri, ir;
#pragma GCC unroll 8
    for (int j = 0; j < width; ++j) {
      // A Toeplitz matrix's transpose is the matrix with both its rows and its columns reversed.
      const int window = Adjoint ? 1 + j : width - j;
      const Pack<R, Bytes> re = load<Bytes>(h->re + window);
      const Pack<R, Bytes> im = load<Bytes>(h->im + window);
      const R x_re = coefficients[j];
      const R x_im = coefficients[width + j];
      rr = j == 0 ? x_re * re : rr + x_re * re;
      ii = j == 0 ? x_im * im : ii + x_im * im;
      ri = j == 0 ? x_re * im : ri + x_re * im;
      ir = j == 0 ? x_im * re : ir + x_im * re;
    }
    x->re = Adjoint ? reverse_lanes(rr + ii) : rr - ii;
    x->im = Adjoint ? reverse_lanes(ir - ri) : ir + ri;
  }
}

}  // namespace

/// One trip down the levels and back up, with a product at the bottom.
template <class R, int Bytes>
class TwistedFft<R, Bytes>::Pass {
 public:
  Pass(const TwistedFft& fft, bool adjoint, const Factor* factors, Cell<R, Bytes>* x)
      : levels_(fft.levels_), adjoint_(adjoint), factors_(factors), x_(x) {}

  /// Runs blocks first … first + count − 1 of a level, at positions begin … end − 1 of each part.
  template <bool Back>
  void run(const Level& level, Index first, Index count, Index begin, Index end) const {
    Cell<R, Bytes>* block = x_ + first * level.radix * level.stride;
    const std::complex<R>* twiddles = level.twiddles.data() + first * (level.radix - 1);
    with_registers<Bytes>([&] {
      switch (level.radix) {
        case 2:
          return butterflies<Back, 2>(block, twiddles, count, level.stride, begin, end);
        case 3:
          return butterflies<Back, 3>(block, twiddles, count, level.stride, begin, end);
        case 4:
          return butterflies<Back, 4>(block, twiddles, count, level.stride, begin, end);
        default:
          return butterflies<Back, 5>(block, twiddles, count, level.stride, begin, end);
      }
    });
  }

  /// Takes `count` blocks of level `depth` all the way down and back, or only one of the two ways.
  template <bool Down = true, bool Back = true>
  void descend(std::size_t depth, Index first, Index count) const {
    if (depth == levels_.size() && !(Down && Back)) return;
    if (depth == levels_.size()) {
      return with_registers<Bytes>([&] {
        if (adjoint_) {
          multiply_remainders<true>(factors_ + first, x_ + first, count);
        } else {
          multiply_remainders<false>(factors_ + first, x_ + first, count);
        }
      });
    }
    const Level& level = levels_[depth];
    if (Down) run<false>(level, first, count, 0, level.stride);
    // Large parts go one at a time, so that each stays in cache. Small ones go together, so that
    // the loops stay long.
    constexpr Index cached_cells = 16384 / sizeof(Cell<R, Bytes>);
    const Index parts = count * level.radix;
    const Index start = first * level.radix;
    const Index group = std::max<Index>(1, cached_cells / level.stride);
    for (Index part = 0; part < parts; part += group) {
      descend<Down, Back>(depth + 1, start + part, std::min(group, parts - part));
    }
    if (Back) run<true>(level, first, count, 0, level.stride);
  }

  /// The threads share each outer level, until there are blocks enough for each to have its own.
  void share(std::size_t depth, int threads) const {
    const Level& level = levels_[depth];
    // With eight blocks for each thread, one more hardly matters.
    const bool shares_evenly = level.blocks % threads == 0 || level.blocks >= 8 * threads;
    if (shares_evenly || depth + 1 == levels_.size()) {
      return parallel_ranges(threads, level.blocks, [&](Index begin, Index end) {
        for (Index block = begin; block < end; ++block) descend(depth, block, 1);
      });
    }
    parallel_ranges(threads, level.stride, [&](Index begin, Index end) {
      run<false>(level, 0, level.blocks, begin, end);
    });
    share(depth + 1, threads);
    parallel_ranges(threads, level.stride,
                    [&](Index begin, Index end) { run<true>(level, 0, level.blocks, begin, end); });
  }

 private:
  const std::vector<Level>& levels_;
  bool adjoint_;
  const Factor* factors_;
  Cell<R, Bytes>* x_;
};

template <class R, int Bytes>
Index TwistedFft<R, Bytes>::good_size(Index least) {
  const auto cost = [](Index cells) {
    constexpr double per_cell[] = {0.7, 1.0, 1.0, 1.4};  // for a level of radix 2, 3, 4 and 5
    double total = 2.5;                                  // for the product and the copies
    for (const int radix : radices(cells)) total += per_cell[radix - 2];
    return total * static_cast<double>(cells);
  };
  Index best = 0;
  for (Index fives = 1; fives < 2 * least; fives *= 5) {
    for (Index odd = fives; odd < 2 * least; odd *= 3) {
      Index cells = odd;
      while (cells < least) cells *= 2;
      if (best == 0 || cost(cells) < cost(best)) best = cells;
    }
  }
  return best;
}

template <class R, int Bytes>
TwistedFft<R, Bytes>::TwistedFft(Index cells, bool is_twisted)
    : cells_(cells), first_angle_(is_twisted ? cells : 0) {
  Index blocks = 1;
  for (const int radix : radices(cells)) {
    Level level{radix, blocks, cells / blocks / radix, {}};
    level.twiddles.reserve(static_cast<std::size_t>(blocks * (radix - 1)));
    for (const Index angle : angles(levels_.size())) {
      for (int s = 1; s < radix; ++s) {
        level.twiddles.emplace_back(unit_root(angle / radix * s, 4 * cells));
      }
    }
    levels_.push_back(std::move(level));
    blocks *= radix;
  }
}

template <class R, int Bytes>
std::vector<Index> TwistedFft<R, Bytes>::angles(std::size_t depth) const {
  std::vector<Index> blocks{first_angle_};
  for (std::size_t d = 0; d < depth; ++d) {
    const int radix = levels_[d].radix;
    std::vector<Index> parts;
    parts.reserve(blocks.size() * static_cast<std::size_t>(radix));
    for (const Index angle : blocks) {
      for (int q = 0; q < radix; ++q) parts.push_back((angle + 4 * cells_ * q) / radix);
    }
    blocks = std::move(parts);
  }
  return blocks;
}

template <class R, int Bytes>
int TwistedFft<R, Bytes>::threads() const {
  constexpr double per_cell = 40;  // the multiply-adds that take as long as a cell's share
  return threads_for(per_cell * static_cast<double>(cells_));
}

template <class R, int Bytes>
void TwistedFft<R, Bytes>::prepare(Cell<R, Bytes>* h, Factor* factors) const {
  split(h);
  const R scale = 1 / static_cast<R>(cells_);  // the trip back multiplies by the count of cells
  for (const Index angle : roots()) {
    const std::complex<R> c(unit_root(angle, 4 * cells_));
    const Cell<R, Bytes> scaled = scale * *h++;
    store(factors->re, c.real() * scaled.re - c.imag() * scaled.im);
    store(factors->im, c.real() * scaled.im + c.imag() * scaled.re);
    store(factors->re + lanes<R, Bytes>, scaled.re);
    store(factors->im + lanes<R, Bytes>, scaled.im);
    ++factors;
  }
}

template <class R, int Bytes>
void TwistedFft<R, Bytes>::multiply(bool adjoint, const Factor* factors, Cell<R, Bytes>* x) const {
  const Pass pass(*this, adjoint, factors, x);
  const int count = threads();
  if (count == 1) {
    pass.descend(0, 0, 1);
  } else {
    pass.share(0, count);
  }
}

template <class R, int Bytes>
void TwistedFft<R, Bytes>::split(Cell<R, Bytes>* x) const {
  Pass(*this, false, nullptr, x).template descend<true, false>(0, 0, 1);
}

template <class R, int Bytes>
void TwistedFft<R, Bytes>::join(Cell<R, Bytes>* x) const {
  Pass(*this, false, nullptr, x).template descend<false, true>(0, 0, 1);
}

#define INSTANTIATE(Bytes)                 \
  template class TwistedFft<float, Bytes>; \
  template class TwistedFft<double, Bytes>;
WELLPOSED_FOR_REGISTER_WIDTHS(INSTANTIATE)

}  // namespace wellposed::detail
