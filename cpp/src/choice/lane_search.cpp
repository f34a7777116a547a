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
template <class At, class Entry>
WELLPOSED_INLINE void fit_around(At at, Index n, double nullity, const ExactLanes<Entry>& values,
                                 const DoubleRow* powers, NumbersOf<At> lam, double ratio,
                                 FitRows* fits) {
  using Doubles = NumbersOf<At>;
  const Entry *sigma = values.sigma, *count = values.count;
  const Doubles middle = lam * lam, mu[] = {middle * (1 / ratio), middle, middle * ratio};
  Doubles rho[3] = {}, rejected[3] = {}, squares[3] = {};
  for (Index i = 0; i < n; ++i) {
    const Doubles d = at(sigma[i]) * at(sigma[i]);
    // One division serves the three. No σ is so small that their product could underflow.
    const Doubles sums[] = {d + mu[0], d + mu[1], d + mu[2]}, pair = sums[0] * sums[1];
    const Doubles all = 1 / (pair * sums[2]), per_pair = all * sums[2];
    const Doubles inverses[] = {per_pair * sums[1], per_pair * sums[0], pair * all};
#pragma GCC unroll 3
    for (int k = 0; k < 3; ++k) {
      const Doubles g = mu[k] * inverses[k];
      rho[k] += g * g * at(powers[i]);
      rejected[k] += g * at(count[i]);
      squares[k] += g * g * at(count[i]);
    }
  }
#pragma GCC unroll 3
  for (int k = 0; k < 3; ++k) {
    at(fits[k].rho) = rho[k] + at(powers[n]);
    at(fits[k].residual_dof) = rejected[k] + at(values.outside_count);
    // f² = 1 − 2g + g²
    at(fits[k].squares) = squares[k] - 2 * rejected[k] + (at(values.total_count) + nullity);
  }
}

}  // namespace

void LaneSearch::reserve() {
  values_.reserve(spectra_.tables().tikhonov_grid().residual_share.padded_rows());
  refitted_.reserve(1);
  unsettled_.reserve(1);
  at_low_edge_.reserve(1);
}

LaneSearch::Grid LaneSearch::on_shared_grid(const LaneCriterion& criterion, Queue columns,
                                            const DoubleRow& noise) {
  const FilterGrid& table = spectra_.tables().tikhonov_grid();
  const Index count = std::ssize(columns), points = table.lam.size();
  const FloatRow* powers = spectra_.rounded_powers().gather(columns);
  FloatRow* values = values_.reserve(table.residual_share.padded_rows());
  multiply(table.residual_share, powers, count, values);
  const GridTraces<double> traces{points, table.rejected.data(), table.squares.data(),
                                  spectra_.outside_count(0)};
  criterion.on_grid(spectra_, count, traces, powers[spectra_.size()], noise, values);
  return {table.lam.data(), points - 1, {}, values};
}

LaneSearch::Grid LaneSearch::on_own_grids(const LaneCriterion& criterion, Queue columns,
                                          const DoubleRow& noise) {
  if (longest_grid_.size() == 0) longest_grid_ = search_grid({RoundedValues::least_sigma, 1});
  const Index count = std::ssize(columns), n = spectra_.size();
  const FloatRow centres =
      row_of<float>(columns, [&](Index j) { return spectra_.own_values().centre(j); });
  FloatRow first =
      row_of<float>(columns, [&](Index j) { return grid_steps({spectra_.smallest_sigma(j), 1}); });
  const auto last = static_cast<Index>(*std::max_element(first.entries, first.entries + count));
  const double* lam = &longest_grid_[longest_grid_.size() - 1 - last];

  const RoundedLanes<FloatRow> own = spectra_.own_values().rounded(columns);
  const FloatRow* powers = spectra_.rounded_powers().gather(columns);
  FloatRow *values = values_.reserve(3 * (last + 1)), *rejected = values + last + 1,
           *squares = rejected + last + 1;
  for_lanes<float>(covered_lanes(count), [&](auto at) WELLPOSED_INLINE_LAMBDA {
    using Floats = NumbersOf<decltype(at)>;
    const Floats per_centre = 1 / at(centres), start = static_cast<float>(last) - at(first);
    for (Index j = 0; j <= last; ++j) {
      const Floats root = static_cast<float>(lam[j]) * per_centre, mu = root * root;
      Floats rho{}, all_rejected{}, all_squares{};
      for (Index i = 0; i < n; ++i) {
        const Floats g = mu * at(own.count[i]) / (mu + at(own.sigma_squared[i])),
                     f = at(own.count[i]) - g;
        rho += g * g * at(powers[i]);
        all_rejected += g;
        all_squares += f * f;
      }
      at(values[j]) =
          static_cast<float>(j) < start ? at(std::numeric_limits<float>::quiet_NaN()) : rho;
      at(rejected[j]) = greater(all_rejected, at(least_float));
      at(squares[j]) = all_squares;
    }
    at(first) = start;
  });
  const GridTraces<FloatRow> traces{last + 1, rejected, squares, own.outside_count};
  criterion.on_grid(spectra_, count, traces, powers[n], noise, values);
  return {lam, last, first, values};
}

void LaneSearch::run(const LaneCriterion& criterion, Queue queue, const double* noise,
                     Found* found) {
  at_low_edge_.clear();
  refitted_.clear();
  for_tiles(queue, [&](Queue columns) {
    const Index count = std::ssize(columns);
    const auto eta = row_of<double>(columns, [&](Index j) { return noise[j]; });
    const Grid grid = spectra_.shares_values() ? on_shared_grid(criterion, columns, eta)
                                               : on_own_grids(criterion, columns, eta);
    const FloatRow places = find_dips(count, grid), *values = grid.values;
    const Index last = grid.last;

    const auto is_inside = [&](Index lane) {
      return grid.first[lane] < places[lane] && places[lane] < last;
    };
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
        refitted_.push_back(columns[lane]);
      } else if (place == grid.first[lane]) {
        own = {grid.lam[static_cast<Index>(place)], Edge::low};
        at_low_edge_.push_back(columns[lane]);
      } else {
        own = {unknown, place == last ? Edge::high : Edge::none};
      }
    }
  });
  for_tiles(cheaper_of(at_low_edge_, queue),
            [&](Queue columns) { follow_to_the_end(criterion, columns, noise, found); });

  for (int fit = 0; fit < most_parabolas && !refitted_.empty(); ++fit) {
    unsettled_.clear();
    for_tiles(fit == 0 ? cheaper_of(refitted_, queue) : refitted_,
              [&](Queue columns) { narrow(criterion, columns, noise, found); });
    refitted_.swap(unsettled_);
  }
  for (const Index j : refitted_) found[j].at = unknown;
}

// It goes on in the grid's steps for a decade. From there each 1 − fᵢ is under 1%, so a criterion
// on the Fit is nearly a parabola in λ² and has one dip at most. The steps are then decades.
void LaneSearch::follow_to_the_end(const LaneCriterion& criterion, Queue columns,
                                   const double* noise, Found* found) {
  constexpr int short_triples = 3, long_triples = 2, points = 3 * (short_triples + long_triples);
  const Index count = std::ssize(columns);
  const DoubleRow* powers = spectra_.powers().gather(columns);
  FitRows fits[points];  // from the weakest λ up
  const DoubleRow edge = row_of<double>(columns, [&](Index j) { return found[j].at; });
  const double short_step = std::exp(grid_step), nullity = spectra_.context().nullity;
  spectra_.with_exact(columns, [&, n = spectra_.size()](const auto& values) {
    for_lanes<double>(count, [&](auto at) WELLPOSED_INLINE_LAMBDA {
      auto lam = at(edge);
      double top = 1;  // of the next triple, relative to the middle of the last
      for (int triple = short_triples + long_triples - 1; triple >= 0; --triple) {
        const double step = triple < long_triples ? 10 : short_step;
        lam *= top / step;
        fit_around(at, n, nullity, values, powers, lam, step * step, fits + 3 * triple);
        top = 1 / (step * (triple > long_triples ? short_step : 10));
      }
    });
  });
  DoubleRow values[points], rise;
  criterion.on_fits(spectra_, count, fits,
                    row_of<double>(columns, [&](Index j) { return noise[j]; }), values);
  for_lanes<double>(count, [&](auto at) WELLPOSED_INLINE_LAMBDA {
    at(rise) = at(0.0);
    for (int k = 0; k + 1 < points; ++k) {
      const auto before = at(values[k + 1]);
      at(rise) = greater(at(values[k]) - before - criterion_rounding * magnitude(before), at(rise));
    }
  });
  for (Index lane = 0; const Index j : columns) {
    const bool rises = rise[lane++] > 0;
    if (found[j].edge == Edge::low)
      found[j].at = rises ? unknown : spectra_.smallest_sigma(j) * negligible_lam;
  }
}

/// An end of the grid counts as a dip. The place is NaN if another dip may be as deep.
FloatRow LaneSearch::find_dips(Index columns, const Grid& grid) {
  const Index last = grid.last;
  const FloatRow* values = grid.values;
  FloatRow at_first{};
  for (Index lane = 0; lane < columns; ++lane)
    at_first[lane] = values[static_cast<Index>(grid.first[lane])][lane];
  FloatRow places;
  for_lanes<float>(columns, [&](auto at) WELLPOSED_INLINE_LAMBDA {
    using Floats = NumbersOf<decltype(at)>;
    const Floats none = Floats{} + greatest_float;
    Floats deepest = at(at_first), second = none, place = at(grid.first);
    const auto consider = [&](Floats depth, Floats where) WELLPOSED_INLINE_LAMBDA {
      second = lesser(second, greater(deepest, depth));
      place = depth < deepest ? where : place;
      deepest = lesser(deepest, depth);
    };
    Floats here{};
    for (Index j = 1; j < last; ++j) {
      const Floats middle = at(values[j]);
      const Floats left = at(values[j - 1]) - middle, right = at(values[j + 1]) - middle;
      // Dips are compared by the depth of their parabolas, since the grid may straddle the deepest.
      const Floats drop = (left - right) * ((left - right) / (8 * (left + right) + least_float));
      here += 1;
      consider(lesser(right, left) >= 0 ? middle - drop : none, here);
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
  DoubleRow lam = row_of<double>(columns, [&](Index j) { return found[j].at; });
  FitRows fits[3];
  DoubleRow values[3], moved;
  const DoubleRow* powers = spectra_.powers().gather(columns);
  const double ratio = std::exp(2 * h), nullity = spectra_.context().nullity;
  spectra_.with_exact(columns, [&, n = spectra_.size()](const auto& own) {
    for_lanes<double>(count, [&](auto at) WELLPOSED_INLINE_LAMBDA {
      fit_around(at, n, nullity, own, powers, at(lam), ratio, fits);
    });
  });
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
    if (found[columns[lane]].edge != Edge::none) continue;
    found[columns[lane]].at = lam[lane];
    if (moved[lane] > settled_steps) unsettled_.push_back(columns[lane]);
  }
}

}  // namespace wellposed::detail
