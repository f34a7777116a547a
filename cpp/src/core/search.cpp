#include "core/search.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>
#include <utility>

namespace wellposed::detail {
namespace {

// A filter factor takes about a decade of λ to fall from 0.9 to 0.1, and no criterion built on
// filter factors has features much narrower than that.
constexpr double grid_step = std::numbers::ln10 / 8;

bool clearly_below(double a, double b) { return a < b - 1e-12 * std::abs(a); }

struct Point {
  double t, value;  // t is the logarithm of the parameter
};

/// Three points, of which the middle one is lowest.
struct Bracket {
  Point left, middle, right;

  /// The lowest point of the parabola through them.
  Point vertex() const {
    const double down = (middle.value - left.value) / (middle.t - left.t);
    const double up = (right.value - middle.value) / (right.t - middle.t);
    const double curvature = (up - down) / (right.t - left.t);
    if (!(curvature > 0 && std::isfinite(curvature))) return middle;
    const double shift = (left.t - middle.t) / 2 - down / (2 * curvature);
    return {middle.t + shift, middle.value - curvature * shift * shift};
  }
};

/// Narrows a bracket by fitting parabolas on ever closer points. The count of steps is fixed, so
/// rounding errors in f barely move the result.
double refine(Curve f, Bracket bracket) {
  const auto at = [&](double t) { return Point{t, f(std::exp(t))}; };
  double t = bracket.vertex().t;
  for (const double h : {grid_step / 8, grid_step / 256}) {
    Bracket close{at(t - h), at(t), at(t + h)};
    while (close.left.value < close.middle.value && close.left.t > bracket.left.t) {
      close = {at(close.left.t - h), close.left, close.middle};
    }
    while (close.right.value < close.middle.value && close.right.t < bracket.right.t) {
      close = {close.middle, close.right, at(close.right.t + h)};
    }
    t = std::clamp(close.vertex().t, close.left.t, close.right.t);
  }
  return std::exp(t);
}

/// The grid hangs from the upper end, which rounding errors in small singular values cannot move.
int grid_steps(Range range) {
  return std::max(2,
                  static_cast<int>(std::ceil(std::log(range.high / range.low) / grid_step - 1e-6)));
}

}  // namespace

Vector<double> search_grid(Range range) {
  const int steps = grid_steps(range);
  return range.high * Eigen::ArrayXd::LinSpaced(steps + 1, -steps * grid_step, 0).exp().eval();
}

Found minimize(Curve f, Range range, Range limits, std::span<const double> on_grid) {
  const auto at = [&](double t) { return Point{t, f(std::exp(t))}; };
  const int steps = grid_steps(range);
  const double ratio = std::exp(grid_step), start = std::log(range.high) - steps * grid_step;
  const auto point = [&](int i, double value) { return Point{start + i * grid_step, value}; };
  auto next_point = [&, parameter = std::exp(start) / ratio](int i) mutable {
    return point(i, on_grid.empty() ? f(parameter *= ratio) : on_grid[i]);
  };
  const Point first = next_point(0), second = next_point(1);
  double before = first.value, now = second.value;
  Bracket best{first, first, second};
  double lowest = first.value;
  Edge edge = Edge::low;
  for (int i = 2; i <= steps; ++i) {
    const double after = next_point(i).value, middle = std::exchange(now, after);
    const double left = std::exchange(before, middle);
    // The first test bounds the parabola's depth, and spares its divisions in the shallow dips.
    if (middle - std::abs(after - left) / 8 >= lowest || middle > left || middle > after) continue;
    const Bracket window{point(i - 2, left), point(i - 1, middle), point(i, after)};
    if (const double depth = window.vertex().value; clearly_below(depth, lowest)) {
      lowest = depth;
      best = window;
      edge = Edge::none;
    }
  }
  if (clearly_below(now, lowest)) {
    best = {point(steps - 1, before), point(steps - 1, before), point(steps, now)};
    do {
      if (best.right.t >= std::log(limits.high)) return {limits.high, Edge::high};
      best = {best.middle, best.right, at(best.right.t + grid_step)};
    } while (!clearly_below(best.middle.value, best.right.value));
  } else if (edge == Edge::low) {
    do {
      if (best.left.t <= std::log(limits.low)) return {limits.low, Edge::low};
      best = {at(best.left.t - grid_step), best.left, best.left.t == start ? second : best.middle};
    } while (!clearly_below(best.middle.value, best.left.value));
  }
  return {refine(f, best)};
}

Found find_root(Curve f, Range range, double tolerance) {
  Point low{std::log(range.low), f(range.low)};
  if (low.value >= 0) return {range.low, Edge::low};
  Point high{std::log(range.high), f(range.high)};
  if (high.value <= 0) return {range.high, Edge::high};

  // Bisection while the curve may be flat over most of the bracket, then the Illinois variant of
  // false position.
  int last_side = 0;
  for (int step = 0; step < 200; ++step) {
    const double width = high.t - low.t;
    const bool bisect = width > 2 || !std::isfinite(high.value - low.value);
    const double t = low.t + width * (bisect ? 0.5 : low.value / (low.value - high.value));
    const Point next{t, f(std::exp(t))};
    if (std::abs(next.value) <= tolerance || width <= tolerance) return {std::exp(t)};
    const int side = next.value < 0 ? -1 : 1;
    (side < 0 ? low : high) = next;
    if (!bisect && side == last_side) (side < 0 ? high : low).value /= 2;
    last_side = bisect ? 0 : side;
  }
  return {std::exp((low.t + high.t) / 2)};
}

}  // namespace wellposed::detail
