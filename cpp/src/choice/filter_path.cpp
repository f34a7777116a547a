#include "choice/filter_path.hpp"

#include <algorithm>
#include <cmath>

namespace wellposed::detail {

using Terms = Spectrum::Terms;

constexpr double scan_ratio = 1.25;  // ten steps to a decade

namespace {

/// How much more the filter rejects than the target does.
WELLPOSED_INLINE Pack<double> excess_rejection(const Terms& t, const Vector<double>& target) {
  // Where the target's f is below this, its 1 − f has lost the digits that a large weight would
  // magnify, so that f counts as zero.
  constexpr double lost_factor = 1e-9;
  const Pack<double> goal = t.of(target);
  return goal > 1 - lost_factor ? -t.f : t.g - goal;
}

}  // namespace

FilterPath::FilterPath(Filter filter, const Spectrum& spectrum)
    : filter_(filter),
      spectrum_(spectrum),
      truncations_(spectrum.work().truncations),
      curve_(spectrum.work().curve) {
  if (!is_discrete()) return;
  truncations_.resize(spectrum.size() + 1);
  Fit tail{spectrum.outside(), spectrum.outside_count(), 0};
  for (Index k = spectrum.size(); k >= 0; --k) {
    truncations_[k] = {tail.rho, tail.residual_dof, spectrum.context().data - tail.residual_dof};
    if (k > 0)
      tail = {tail.rho + spectrum.power(k - 1), tail.residual_dof + spectrum.count(k - 1), 0};
  }
  double xi = 0;
  curve_.clear();
  for (Index k = 0; k <= spectrum.size(); ++k) {
    if (k > 0) xi += spectrum.power(k - 1) / abs2(spectrum.sigma(k - 1));
    curve_.push_back({std::sqrt(truncations_[k].rho), std::sqrt(xi)});
  }
}

Vector<double> FilterPath::rejected(double parameter) const {
  return Vector<double>::NullaryExpr(spectrum_.size(),
                                     [&](Index i) { return rejected(parameter, i); });
}

double FilterPath::distance(double parameter, const Vector<double>& target) const {
  const Vector<double>& weight = spectrum_.values().weight;
  if (is_discrete()) {
    const Index n = spectrum_.size();
    return (rejected(parameter) - target.head(n))
        .cwiseAbs2()
        .dot(weight.cwiseProduct(spectrum_.powers()).head(n));
  }
  return spectrum_.sums(filter_, parameter, [&](const Terms& t) {
    const auto gap = excess_rejection(t, target);
    return std::array{gap * gap * t.power * t.of(weight)};
  })[0];
}

// The terms that are rejected too much only grow with λ, and the others only as it falls. So once
// either kind alone exceeds a distance already seen, the search need go no further that way.
Range FilterPath::range_of_nearest(const Vector<double>& target) const {
  constexpr double stride = 2;
  const Vector<double>& weight = spectrum_.values().weight;
  const auto too_strong_and_weak = [&](double lam) {
    return spectrum_.sums(filter_, lam, [&](const Terms& t) {
      const auto gap = excess_rejection(t, target);
      const auto term = gap * gap * t.power * t.of(weight);
      return std::array{gap > 0 ? term : Pack<double>{}, gap > 0 ? Pack<double>{} : term};
    });
  };
  Index transition = 0;
  while (transition + 1 < spectrum_.size() && target[transition] < 0.5) ++transition;
  Range range{spectrum_.sigma(transition), spectrum_.sigma(transition)};
  double least = distance(range.low, target);
  while (range.high < 1) {
    range.high = std::min(range.high * stride, 1.0);
    const auto [strong, weak] = too_strong_and_weak(range.high);
    if (strong > least) break;
    least = std::min(least, strong + weak);
  }
  while (range.low > spectrum_.smallest_sigma()) {
    range.low /= stride;
    const auto [strong, weak] = too_strong_and_weak(range.low);
    if (weak > least) break;
    least = std::min(least, strong + weak);
  }
  return range;
}

double FilterPath::nearest(const Vector<double>& target) const {
  if (!is_discrete()) {
    const auto curve = [&](double lam) { return distance(lam, target); };
    return detail::minimize(curve, range_of_nearest(target), limits()).at;
  }
  double change = 0, lowest = 0, best = 0;
  for (Index i = 0; i < spectrum_.size(); ++i) {
    change += (2 * target[i] - 1) * spectrum_.power(i) * spectrum_.values().weight[i];
    if (change < lowest) {
      lowest = change;
      best = static_cast<double>(i + 1);
    }
  }
  return best;
}

// This far beyond the singular values, every filter factor is 1 or 0 to rounding error.
double FilterPath::strongest() const {
  if (is_discrete()) return 0;
  return filter_ == Filter::damped ? 1 / abs2(negligible_lam) : 1 / negligible_lam;
}

double FilterPath::weakest() const {
  return is_discrete() ? static_cast<double>(spectrum_.size())
                       : spectrum_.smallest_sigma() / strongest();
}

Found FilterPath::minimize(Curve criterion, std::span<const double> on_grid) const {
  if (!is_discrete()) {
    return detail::minimize(criterion, {spectrum_.smallest_sigma(), 1}, limits(), on_grid);
  }
  double best = weakest(), lowest = infinity;
  for (double k = weakest(); k >= 0; --k) {
    const double value = criterion(k);
    if (clearly_below(value, lowest)) {
      lowest = value;
      best = k;
    }
  }
  // Keeping every term may leave no freedom, and so no criterion. Then the edge is one term
  // earlier.
  const bool at_end =
      best == weakest() || (best == weakest() - 1 && fit(weakest()).residual_dof == 0);
  if (at_end) return {weakest(), Edge::low};
  return {best, best == 0 ? Edge::high : Edge::none};
}

Found FilterPath::minimize_past_rise(Curve criterion) const {
  for (double top = spectrum_.smallest_sigma(); top * scan_ratio < 1; top *= scan_ratio) {
    if (criterion(top * scan_ratio) < criterion(top)) {
      return detail::minimize(criterion, {top, 1}, {top, 1});
    }
  }
  return {weakest(), Edge::low};
}

Found FilterPath::solve(Curve excess, Goal goal) const {
  if (is_discrete()) {
    for (double k = 0; k <= weakest(); ++k) {
      if (excess(k) <= 0) return {k, k == 0 ? Edge::high : Edge::none};
    }
    return {weakest(), Edge::low};
  }
  if (goal == Goal::zero) return find_root(excess, {weakest(), strongest()});
  double high = strongest();
  for (double low = reach; low > spectrum_.smallest_sigma() / reach; low /= scan_ratio) {
    if (excess(low) <= 0) return find_root(excess, {low, high});
    high = low;
  }
  return {weakest(), Edge::low};
}

}  // namespace wellposed::detail
