#include "core/search.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>
#include <utility>

namespace wellposed::detail {
namespace {

/// A bracket wider than this, in the logarithm, may be flat over most of its length.
constexpr double widest_for_secant = 2;

/// Far more than bisection alone needs to exhaust a double.
constexpr int most_root_steps = 200;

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

/// Narrows a bracket by fitting parabolas on ever closer points. The steps are fixed, so rounding
/// errors in f barely move the result.
double refine(Curve f, Bracket bracket) {
  const auto at = [&](double t) { return Point{t, f(std::exp(t))}; };
  double t = bracket.vertex().t;
  for (const double h : refinement_steps) {
    Bracket close{};
    bool is_settled = false;
    for (int fit = 0; fit < most_refits && !is_settled; ++fit) {
      close = {at(t - h), at(t), at(t + h)};
      const double left = close.left.value - close.middle.value;
      const double right = close.right.value - close.middle.value;
      const double shift = vertex_shift(left, right);
      if (!(left + right > 0 && std::abs(shift) <= trusted_shift)) break;
      t += h * shift;
      is_settled = std::abs(shift) <= settled_shift;
    }
    if (is_settled) continue;
    // Otherwise it walks downhill, until the lowest point is in the middle.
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

int grid_steps(Range range) {
  constexpr double slack = 1e-6;  // keeps rounding error from adding a step to a whole number
  const double steps = std::log(range.high / range.low) * (1 / grid_step);
  return std::max(2, static_cast<int>(steps + (1 - slack)));
}

Vector<double> search_grid(Range range) {
  const int steps = grid_steps(range);
  return range.high * Eigen::ArrayXd::LinSpaced(steps + 1, -steps * grid_step, 0).exp().eval();
}

Found minimize(Curve f, Range range, Range limits) {
  const auto at = [&](double t) { return Point{t, f(std::exp(t))}; };
  const int steps = grid_steps(range);
  const double start = std::log(range.high) - steps * grid_step;
  const double ratio = std::exp(grid_step);
  double parameter = std::exp(start) / ratio;
  // To be called in order, since a running product spares an exponential at each point.
  const auto grid_point = [&](int i) {
    parameter *= ratio;
    return Point{start + i * grid_step, f(parameter)};
  };

  // Dips are compared by the depth of their parabolas, since the grid may straddle the deepest.
  const Point first = grid_point(0);
  const Point second = grid_point(1);
  Bracket window{first, first, second};
  Bracket best = window;
  double lowest = first.value;
  bool is_inside = false;
  for (int i = 2; i <= steps; ++i) {
    window = {window.middle, window.right, grid_point(i)};
    const auto& [left, middle, right] = window;
    if (middle.value > left.value || middle.value > right.value) continue;
    // This bound on the parabola's depth spares its divisions in the shallow dips.
    if (middle.value - std::abs(right.value - left.value) / 8 >= lowest) continue;
    const double depth = window.vertex().value;
    if (clearly_below(depth, lowest)) {
      lowest = depth;
      best = window;
      is_inside = true;
    }
  }

  if (clearly_below(window.right.value, lowest)) {
    best = window;
    do {
      if (best.right.t >= std::log(limits.high)) return {limits.high, Edge::high};
      best = {best.middle, best.right, at(best.right.t + grid_step)};
    } while (!clearly_below(best.middle.value, best.right.value));
  } else if (!is_inside) {
    best = {first, second, second};
    do {
      if (best.left.t <= std::log(limits.low)) return {limits.low, Edge::low};
      best = {at(best.left.t - grid_step), best.left, best.middle};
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
  const Point* last_moved = nullptr;
  for (int step = 0; step < most_root_steps; ++step) {
    const double width = high.t - low.t;
    const bool bisect = width > widest_for_secant || !std::isfinite(high.value - low.value);
    const double t = low.t + width * (bisect ? 0.5 : low.value / (low.value - high.value));
    const Point next{t, f(std::exp(t))};
    if (std::abs(next.value) <= tolerance || width <= tolerance) return {std::exp(t)};
    Point& moved = next.value < 0 ? low : high;
    Point& kept = next.value < 0 ? high : low;
    moved = next;
    if (!bisect && &moved == last_moved) kept.value /= 2;
    last_moved = bisect ? nullptr : &moved;
  }
  return {std::exp((low.t + high.t) / 2)};
}

}  // namespace wellposed::detail
