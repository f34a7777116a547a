#include "core/search.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>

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

}  // namespace

Found minimize(Curve f, Range range, Range limits) {
  const auto at = [&](double t) { return Point{t, f(std::exp(t))}; };
  // The grid hangs from the upper end, which rounding errors in small singular values cannot move.
  const int steps =
      std::max(2, static_cast<int>(std::ceil(std::log(range.high / range.low) / grid_step - 1e-6)));
  const double ratio = std::exp(grid_step), start = std::log(range.high) - steps * grid_step;

  double parameter = std::exp(start);
  const Point first{start, f(parameter)}, second{start + grid_step, f(parameter *= ratio)};
  Bracket window{first, first, second}, best = window;
  double lowest = first.value;
  Edge edge = Edge::low;
  for (int i = 2; i <= steps; ++i) {
    window = {window.middle, window.right, {start + i * grid_step, f(parameter *= ratio)}};
    if (window.middle.value > window.left.value || window.middle.value > window.right.value)
      continue;
    if (const double depth = window.vertex().value; clearly_below(depth, lowest)) {
      lowest = depth;
      best = window;
      edge = Edge::none;
    }
  }
  if (clearly_below(window.right.value, lowest)) {
    best = window;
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
