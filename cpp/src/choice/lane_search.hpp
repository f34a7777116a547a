// Tikhonov's λ for a block of columns at once, with one column in each lane of a register.
//
// It takes the steps of `minimize` in the usual case: one dip, inside the grid, which parabolas
// then narrow. Any other column is left to `minimize` itself.
#pragma once

#include "choice/rules.hpp"
#include "choice/spectrum.hpp"
#include "core/search.hpp"
#include "core/vectors.hpp"

namespace wellposed::detail {

/// The spectra of some columns, in scaled units. Each has a row, and their number is a multiple of
/// `lane_multiple`.
struct SpectrumBlock {
  static constexpr Index lane_multiple = lanes<double, widest_bytes>;

  Matrix<double> powers;
  Vector<double> outside;
  Matrix<double> on_grid;  ///< The FilterGrid's residual_share times the powers.
  Vector<double> lam;      ///< The result, or `unknown`.
};

/// `common` gives all that the columns share, and `criterion` takes a Fit.
template <int Bytes, class Criterion>
class LaneSearch {
  using Numbers = Pack<double, Bytes>;
  static constexpr int width = lanes<double, Bytes>;

 public:
  LaneSearch(const Spectrum& common, const Criterion& criterion, SpectrumBlock& block)
      : common_(common),
        grid_(common.tables().tikhonov_grid()),
        criterion_(criterion),
        block_(block),
        places_(block.outside.size()) {}

  void run() {
    for_lanes([&](Index first) WELLPOSED_INLINE_LAMBDA { find_dips(first); });
    for (const double h : refinement_steps) {
      moves_.setConstant(places_.size(), infinity);
      for (int fit = 0; fit < most_refits; ++fit) {
        block_.lam = 2 * places_;
        take_exponentials(block_.lam.data(), block_.lam.size());
        for_lanes([&, ratio = std::exp(2 * h)](Index first) WELLPOSED_INLINE_LAMBDA {
          if (moves_.segment<width>(first).maxCoeff() > settled_shift) narrow_down(first, h, ratio);
        });
      }
      places_ = (moves_.array() > settled_shift).select(unknown, places_);
    }
    block_.lam = places_;
    take_exponentials(block_.lam.data(), block_.lam.size());
    block_.lam = places_.array().isNaN().select(unknown, block_.lam);
  }

 private:
  template <class F>
  void for_lanes(const F& f) {
    with_registers<Bytes>([&] {
      for (Index first = 0; first < places_.size(); first += width) f(first);
    });
  }

  /// The criterion, from the sums over the spectrum.
  WELLPOSED_INLINE Numbers judge(Index first, Numbers rho, Numbers rejected,
                                 Numbers squares) const {
    rho += load<Bytes>(&block_.outside[first]);
    rejected += common_.outside_count();
    squares += common_.context().nullity;
    double sums[3][width], values[width];
    store(sums[0], rho);
    store(sums[1], rejected);
    store(sums[2], squares);
#pragma GCC unroll 1  // as a loop it is vectorized
    for (int lane = 0; lane < width; ++lane) {
      values[lane] = criterion_(Fit{sums[0][lane], sums[1][lane], sums[2][lane]});
    }
    return load<Bytes>(values);
  }

  /// Leaves log λ at the vertex of each deepest dip, or NaN if another may be as deep.
  WELLPOSED_INLINE void find_dips(Index first) {
    const Index points = grid_.rejected.size();
    const auto at = [&](Index i) { return &block_.on_grid(first, i); };
    Numbers lowest = Numbers{} + infinity;
    for (Index i = 0; i < points; ++i) {
      const Numbers value = judge(first, load<Bytes>(at(i)), Numbers{} + grid_.rejected[i],
                                  Numbers{} + grid_.squares[i]);
      store(at(i), value);
      lowest = lesser(lowest, value);
    }
    const Numbers bar = lowest + 2 * criterion_rounding * greater(lowest, -lowest);
    const Numbers ends = lesser(load<Bytes>(at(0)), load<Bytes>(at(points - 1)));
    Numbers dips = ends <= bar ? Numbers{} + infinity : Numbers{};
    Numbers place{}, fall{}, rise{};
    for (Index i = 1; i + 1 < points; ++i) {
      const Numbers middle = load<Bytes>(at(i));
      const Numbers left = load<Bytes>(at(i - 1)) - middle;
      const Numbers right = load<Bytes>(at(i + 1)) - middle;
      const Numbers deepest = middle - greater(left - right, right - left) / 8;
      // One comparison for both conditions, since GCC joins two of them lane by lane.
      const Numbers margin = lesser(lesser(left, right), bar - deepest);
      dips = margin >= 0 ? dips + 1 : dips;
      place = margin >= 0 ? Numbers{} + static_cast<double>(i + 1 - points) : place;
      fall = margin >= 0 ? left : fall;
      rise = margin >= 0 ? right : rise;
    }
    const Numbers vertex = grid_step * (place + vertex_shift(fall, rise));
    store(&places_[first], dips == 1 ? vertex : Numbers{} + unknown);
  }

  /// Moves to the vertex of the parabola through log λ and a step h either way. `lam` holds λ².
  WELLPOSED_INLINE void narrow_down(Index first, double h, double ratio) {
    const Numbers middle = load<Bytes>(&block_.lam[first]);
    const Numbers mu[] = {middle / ratio, middle, middle * ratio};
    Numbers rho[3] = {}, rejected[3] = {}, squares[3] = {};
    for (Index i = 0; i < common_.size(); ++i) {
      const double d = abs2(common_.sigma(i));
      const Numbers power = load<Bytes>(&block_.powers(first, i));
      // One division serves the three. No σ is so small that their product could underflow.
      const Numbers sums[] = {d + mu[0], d + mu[1], d + mu[2]};
      const Numbers all = 1 / (sums[0] * sums[1] * sums[2]);
      const Numbers inverses[] = {all * sums[2] * sums[1], all * sums[2] * sums[0],
                                  sums[0] * sums[1] * all};
#pragma GCC unroll 3
      for (int k = 0; k < 3; ++k) {
        const Numbers g = mu[k] * inverses[k];
        const Numbers f = d * inverses[k];
        rho[k] += g * g * power;
        rejected[k] += g;
        squares[k] += f * f;
      }
    }
    const auto value = [&](int k) WELLPOSED_INLINE_LAMBDA {
      return judge(first, rho[k], rejected[k], squares[k]);
    };
    const Numbers fall = value(0) - value(1);
    const Numbers rise = value(2) - value(1);
    const Numbers shift = vertex_shift(fall, rise);
    const Numbers size = fall + rise > 0 ? greater(shift, -shift) : Numbers{} + infinity;
    const Numbers place = load<Bytes>(&places_[first]);
    const Numbers moved = size <= trusted_shift ? place + h * shift : Numbers{} + unknown;
    const Numbers last_move = load<Bytes>(&moves_[first]);
    store(&places_[first], last_move > settled_shift ? moved : place);
    store(&moves_[first],
          last_move > settled_shift ? (size <= trusted_shift ? size : Numbers{}) : last_move);
  }

  const Spectrum& common_;
  const FilterGrid& grid_;
  const Criterion& criterion_;
  SpectrumBlock& block_;
  Vector<double> places_, moves_;  // log λ, and its last move in steps
};

}  // namespace wellposed::detail
