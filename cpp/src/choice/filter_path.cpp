#include "choice/filter_path.hpp"

#include <algorithm>
#include <cmath>

namespace wellposed::detail {

constexpr double scan_ratio = 1.25;  // ten steps to a decade

FilterPath::FilterPath(Filter filter, const Spectrum& spectrum, Work& work)
    : filter_(filter), spectrum_(spectrum), truncations_(work.truncations), curve_(work.curve) {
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

// This far beyond the singular values, every filter factor is 1 or 0 to rounding error.
double FilterPath::strongest() const {
  if (is_discrete()) return 0;
  return filter_ == Filter::damped ? 1 / abs2(negligible_lam) : 1 / negligible_lam;
}

double FilterPath::weakest() const {
  return is_discrete() ? static_cast<double>(spectrum_.size())
                       : spectrum_.smallest_sigma() / strongest();
}

Found FilterPath::minimize(Curve criterion, Edge lowest_edge) const {
  if (!is_discrete()) {
    Range range{spectrum_.smallest_sigma(), 1};
    if (lowest_edge != Edge::none) {
      const int below_top = lowest_edge == Edge::low ? grid_steps(range) : 2;
      range = {std::exp(-below_top * grid_step), std::exp((2 - below_top) * grid_step)};
    }
    return detail::minimize(criterion, range, limits());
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
