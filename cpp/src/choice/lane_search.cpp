#include "choice/lane_search.hpp"

#include <cmath>

#include "core/lane_math.hpp"

namespace wellposed::detail {
namespace {

/// Two dips whose depths agree to this share cannot be told apart in single precision.
constexpr float tied_depth = 2e-6f;

/// A criterion below this has come from terms near the end of that precision's range.
constexpr float least_depth = 1e-32f;

// In log λ. A parabola is fitted again until its vertex lies within two and a half steps. That
// leaves an error of about the square of the move, under 1e-5. A move of over a quarter of the
// grid's step is not trusted.
constexpr double parabola_step = refinement_steps[1];
constexpr double settled_steps = 2.5;
constexpr double longest_move = grid_step / 4;
constexpr int most_parabolas = 5;

/// The polynomial goes through so many points of the grid on each side of a dip.
constexpr Index polynomial_reach = 3;

/// Where that polynomial is least, in steps from its middle point, by two of Newton's steps.
FloatRow minimum_of(Index columns, const FloatRow (&points)[2 * polynomial_reach + 1]) {
  FloatRow places;
  for_lanes<float>(columns, [&](auto at) WELLPOSED_INLINE_LAMBDA {
    using Floats = NumbersOf<decltype(at)>;
    Floats odd[4], even[4];
    for (int k = 1; k <= polynomial_reach; ++k) {
      const Floats left = at(points[3 - k]) - at(points[3]),
                   right = at(points[3 + k]) - at(points[3]);
      odd[k] = right - left;
      even[k] = right + left;
    }
    // The first four derivatives, by central differences.
    const Floats first = (45 * odd[1] - 9 * odd[2] + odd[3]) / 60;
    const Floats second = (270 * even[1] - 27 * even[2] + 2 * even[3]) / 180;
    const Floats third = (-13 * odd[1] + 8 * odd[2] - odd[3]) / 8;
    const Floats fourth = (-39 * even[1] + 12 * even[2] - even[3]) / 6;
    Floats s = -first / second;
    s -= (first + s * (second + s * (third / 2 + s * fourth / 6))) /
         (second + s * (third + s * fourth / 2));
    // A point beyond the grid is NaN, and then a parabola has to do.
    at(places) = magnitude(s) < 1 ? s : -odd[1] / (2 * even[1]);
  });
  return places;
}

/// eˣ by Padé's approximant. Its error is x⁵/720.
template <class Number>
WELLPOSED_INLINE Number near_exp(Number x) {
  return (12 + x * (x + 6)) / (12 + x * (x - 6));
}

/// The Fits at λ²/ratio, λ² and λ²·ratio.
void fit_around(const Spectra& spectra, Index columns, const TileRow<double>* powers,
                const TileRow<double>& lam, double ratio, FitRows (&fits)[3]) {
  const Index n = spectra.size();
  const double *sigma = spectra.values().sigma.data(), *count = spectra.values().count.data();
  for_lanes<double>(columns, [&](auto at) WELLPOSED_INLINE_LAMBDA {
    using Doubles = NumbersOf<decltype(at)>;
    const Doubles middle = at(lam) * at(lam), mu[] = {middle * (1 / ratio), middle, middle * ratio};
    Doubles rho[3] = {}, rejected[3] = {}, squares[3] = {};
    for (Index i = 0; i < n; ++i) {
      const double d = abs2(sigma[i]);
      // One division serves the three. No σ is so small that their product could underflow.
      const Doubles sums[] = {d + mu[0], d + mu[1], d + mu[2]};
      const Doubles all = 1 / (sums[0] * sums[1] * sums[2]);
      const Doubles inverses[] = {all * sums[2] * sums[1], all * sums[2] * sums[0],
                                  sums[0] * sums[1] * all};
#pragma GCC unroll 3
      for (int k = 0; k < 3; ++k) {
        const Doubles g = mu[k] * inverses[k];
        rho[k] += g * g * at(powers[i]);
        rejected[k] += g * count[i];
        squares[k] += g * g * count[i];
      }
    }
#pragma GCC unroll 3
    for (int k = 0; k < 3; ++k) {
      at(fits[k].rho) = rho[k] + at(powers[n]);
      at(fits[k].residual_dof) = rejected[k] + spectra.outside_count();
      // f² = 1 − 2g + g²
      at(fits[k].squares) =
          squares[k] - 2 * rejected[k] + (spectra.values().total_count + spectra.context().nullity);
    }
  });
}

}  // namespace

void LaneSearch::reserve() {
  values_.reserve(spectra_.tables().tikhonov_grid().residual_share.padded_rows());
  refitted_.reserve(1);
  unsettled_.reserve(1);
}

void LaneSearch::run(const LaneCriterion& criterion, Queue queue, const double* noise,
                     Found* found) {
  const FilterGrid& grid = spectra_.tables().tikhonov_grid();
  const Index last = grid.lam.size() - 1;
  FloatRow* values = values_.reserve(grid.residual_share.padded_rows());
  for_tiles(queue, [&](Queue columns) {
    const Index count = std::ssize(columns);
    const FloatRow* powers = spectra_.rounded_powers().gather(columns);
    const auto eta = row_of<double>(columns, [&](Index j) { return noise[j]; });
    multiply(grid.residual_share, powers, count, values);
    criterion.on_grid(spectra_, count, powers[spectra_.size()], eta, values);
    const FloatRow places = find_dips(count, values);

    const auto is_inside = [&](Index lane) { return 0 < places[lane] && places[lane] < last; };
    FloatRow points[2 * polynomial_reach + 1] = {};
    vectorized([&] {
      for (Index lane = 0; lane < count; ++lane) {
        if (!is_inside(lane)) continue;
        for (Index j = static_cast<Index>(places[lane]) - polynomial_reach;
             FloatRow& point : points) {
          point[lane] =
              0 <= j && j <= last ? values[j][lane] : std::numeric_limits<float>::quiet_NaN();
          ++j;
        }
      }
    });
    const FloatRow shifts = minimum_of(count, points);
    for (Index lane = 0; lane < count; ++lane) {
      const float place = places[lane];
      Found& own = found[columns[lane]];
      if (is_inside(lane)) {
        own = {grid.lam[static_cast<Index>(place)] * near_exp(grid_step * shifts[lane])};
      } else {
        own = {unknown, place == 0 ? Edge::low : place == last ? Edge::high : Edge::none};
      }
    }
  });

  for (int fit = 0; fit < most_parabolas && !queue.empty(); ++fit) {
    unsettled_.clear();
    for_tiles(queue, [&](Queue columns) { narrow(criterion, columns, noise, found); });
    refitted_.swap(unsettled_);
    queue = refitted_;
  }
  for (const Index j : queue) found[j].at = unknown;
}

/// An end of the grid counts as a dip. The place is NaN if another dip may be as deep.
FloatRow LaneSearch::find_dips(Index columns, const FloatRow* values) const {
  const Index last = spectra_.tables().tikhonov_grid().lam.size() - 1;
  FloatRow places;
  for_lanes<float>(columns, [&](auto at) WELLPOSED_INLINE_LAMBDA {
    using Floats = NumbersOf<decltype(at)>;
    const Floats none = Floats{} + greatest_float;
    Floats deepest = at(values[0]), second = none, place{};
    const auto consider = [&](Floats depth, Floats where) WELLPOSED_INLINE_LAMBDA {
      second = lesser(second, greater(deepest, depth));
      place = depth < deepest ? where : place;
      deepest = lesser(deepest, depth);
    };
    for (Index j = 1; j < last; ++j) {
      const Floats middle = at(values[j]);
      const Floats left = at(values[j - 1]) - middle, right = at(values[j + 1]) - middle;
      // Dips are compared by the depth of their parabolas, since the grid may straddle the deepest.
      const Floats shift = (left - right) / (2 * (left + right) + least_float);
      consider(lesser(left, right) >= 0 ? middle - (left - right) * shift / 4 : none,
               Floats{} + static_cast<float>(j));
    }
    consider(at(values[last]), Floats{} + static_cast<float>(last));
    const Floats clearance = lesser(second - deepest * (1 + tied_depth), deepest - least_depth);
    at(places) = clearance > 0 ? place : Floats{} + std::numeric_limits<float>::quiet_NaN();
  });
  return places;
}

void LaneSearch::narrow(const LaneCriterion& criterion, Queue columns, const double* noise,
                        Found* found) {
  constexpr double h = parabola_step;
  const Index count = std::ssize(columns);
  TileRow<double> lam = row_of<double>(columns, [&](Index j) { return found[j].at; });
  FitRows fits[3];
  TileRow<double> values[3], moved;
  fit_around(spectra_, count, spectra_.powers().gather(columns), lam, std::exp(2 * h), fits);
  criterion.on_fits(spectra_, count, fits,
                    row_of<double>(columns, [&](Index j) { return noise[j]; }), values);
  for_lanes<double>(count, [&](auto at) WELLPOSED_INLINE_LAMBDA {
    using Doubles = NumbersOf<decltype(at)>;
    const Doubles lost = Doubles{} + unknown;
    const Doubles left = at(values[0]) - at(values[1]), right = at(values[2]) - at(values[1]);
    const Doubles vertex = left + right > 0 ? vertex_shift(left, right) : lost;
    const Doubles shift = magnitude(vertex) <= longest_move / h ? vertex : lost;
    at(lam) *= near_exp(h * shift);
    at(moved) = magnitude(shift);
  });
  for (Index lane = 0; lane < count; ++lane) {
    found[columns[lane]].at = lam[lane];
    if (moved[lane] > settled_steps) unsettled_.push_back(columns[lane]);
  }
}

}  // namespace wellposed::detail
