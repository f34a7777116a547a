#include "proximal/walk.hpp"

#include <algorithm>
#include <cmath>
#include <deque>
#include <utility>

namespace wellposed::detail {
namespace {

/// From one λ to the next. The error of x changes by a few percent over this factor near its least.
constexpr double walk_ratio = 2;

/// Each way, which is six decades.
constexpr int most_paces = 20;

/// A criterion that changes by less than this share over a pace has levelled off.
constexpr double level_change = 1e-5;

/// On the logarithm of the residual norm: about the error of a rough solve.
constexpr double zero_tolerance = 2e-4;

}  // namespace

Found walk_to_minimum(Curve criterion, double start, int patience, FunctionRef<bool()> may_go_on) {
  std::deque<double> values{criterion(start)};  // from the strongest λ down
  double strongest = start;
  const auto best = [&] { return std::ranges::min_element(values) - values.begin(); };
  const auto lam_at = [&](double place) { return strongest * std::pow(walk_ratio, -place); };
  const auto is_level = [](double a, double b) {
    return std::isfinite(a) ? std::abs(a - b) <= level_change * std::abs(a) : a == b;
  };

  // Where λ is so strong that x no longer changes, the way down must go on.
  for (int pace = 0; pace < most_paces && may_go_on(); ++pace) {
    const bool is_stuck = values.size() > 1 && is_level(values.front(), values.back());
    if (std::ssize(values) - 1 - best() >= patience && !is_stuck) break;
    values.push_back(criterion(lam_at(static_cast<double>(values.size()))));
  }
  for (int pace = 0; pace < most_paces && best() < patience && may_go_on(); ++pace) {
    if (is_level(values[0], values[1])) break;
    strongest *= walk_ratio;
    values.push_front(criterion(strongest));
  }

  const Index place = best();
  const auto at = static_cast<double>(place);
  if (!may_go_on()) return {lam_at(at)};
  if (place == 0 || is_level(values[place], values[0])) return {lam_at(at), Edge::high};
  if (place + 1 == std::ssize(values)) return {lam_at(at), Edge::low};
  const double above = values[place - 1] - values[place];
  const double below = values[place + 1] - values[place];
  const double shift = (above - below) / (above + below) / 2;
  return {lam_at(at + (std::isfinite(shift) ? shift : 0))};
}

Found walk_to_zero(Curve criterion, double start) {
  double lam = start;
  double value = criterion(lam);
  const bool is_too_strong = value > 0;
  for (int pace = 0; pace < most_paces; ++pace) {
    const double last_lam = lam;
    lam = is_too_strong ? lam / walk_ratio : lam * walk_ratio;
    const double last_value = std::exchange(value, criterion(lam));
    if ((value > 0) == is_too_strong) continue;
    // The two ends are known already.
    const auto known = [&](double at) {
      if (at == lam) return value;
      return at == last_lam ? last_value : criterion(at);
    };
    return {
        find_root(known, {std::min(lam, last_lam), std::max(lam, last_lam)}, zero_tolerance).at};
  }
  return {lam, is_too_strong ? Edge::low : Edge::high};
}

}  // namespace wellposed::detail
