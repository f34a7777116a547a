#include "spectral/filter_path.hpp"

#include <algorithm>
#include <cmath>

#include "core/corner.hpp"

namespace wellposed::detail {

using Terms = Spectrum::Terms;

FilterPath::FilterPath(Filter filter, const Spectrum& spectrum)
    : filter_(filter),
      spectrum_(spectrum),
      truncations_(spectrum.work().truncations),
      curve_(spectrum.work().curve) {
  if (!is_discrete()) return;
  truncations_.resize(spectrum.size() + 1);
  Fit tail{spectrum.outside(), spectrum.outside_count(), 0};
  for (Index k = spectrum.size(); k >= 0; --k) {
    truncations_[k] = {tail.rho, tail.freedom, spectrum.counts().data - tail.freedom};
    if (k > 0) tail = {tail.rho + spectrum.power(k - 1), tail.freedom + spectrum.count(k - 1), 0};
  }
  double xi = 0;
  curve_.clear();
  for (Index k = 0; k <= spectrum.size(); ++k) {
    if (k > 0) xi += spectrum.power(k - 1) / abs2(spectrum.sigma(k - 1));
    curve_.push_back({std::sqrt(truncations_[k].rho), std::sqrt(xi)});
  }
}

Vector<double> FilterPath::rejected(double parameter) const {
  Vector<double> g(spectrum_.size());
  const double mu = filter_power(filter_, parameter);
  for (Index i = 0; i < g.size(); ++i) {
    g[i] = is_discrete() ? i >= parameter : mu / (filter_power(filter_, spectrum_.sigma(i)) + mu);
  }
  return g;
}

double FilterPath::cubic_residual(double parameter) const {
  if (is_discrete()) return fit(parameter).rho;
  return spectrum_.outside() + spectrum_.sums(filter_, parameter, [](const Terms& t) {
    return std::array{t.g * t.g * t.g * t.power};
  })[0];
}

double FilterPath::sensitivity(double parameter) const {
  if (is_discrete()) {
    const auto last = static_cast<Index>(parameter) - 1;
    return last < 0 ? infinity : spectrum_.power(last) / abs2(spectrum_.sigma(last));
  }
  return spectrum_.sums(filter_, parameter, [](const Terms& t) {
    const auto change = t.f * t.g / t.sigma;
    return std::array{change * change * t.power};
  })[0];
}

double FilterPath::bend(double parameter) const {
  if (is_discrete()) return turning_angle(curve_, static_cast<Index>(parameter));
  // ρ and ξ, and half their first two derivatives by log λᵖ, under which f′ = −fg and g′ = fg.
  const auto [rho, rho_1, rho_2, xi, xi_1, xi_2] =
      spectrum_.sums(filter_, parameter, [](const Terms& t) {
        const auto r = t.g * t.g * t.power, x = t.f * t.f * t.power / (t.sigma * t.sigma);
        return std::array{r, r * t.f,  r * t.f * (2 * t.f - t.g),
                          x, -x * t.g, x * t.g * (2 * t.g - t.f)};
      });
  const double whole_rho = rho + spectrum_.outside();
  const double u_1 = rho_1 / whole_rho, u_2 = rho_2 / whole_rho - 2 * u_1 * u_1;
  const double v_1 = xi_1 / xi, v_2 = xi_2 / xi - 2 * v_1 * v_1;
  return (u_1 * v_2 - u_2 * v_1) / std::pow(std::hypot(u_1, v_1), 3);
}

double FilterPath::corner() const {
  if (is_discrete()) return static_cast<double>(find_corner(curve_));
  const Found found = minimize([&](double lam) { return -bend(lam); });
  // Far below the singular values the curve has all but reached its end, and only turns on the
  // spot.
  const bool is_corner =
      found.edge == Edge::none && found.at > spectrum_.smallest_sigma() / 100 && bend(found.at) > 0;
  return is_corner ? found.at : -1;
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
    // Where both filters have all but shut, 1 − g has lost the digits that the weight would
    // magnify.
    const auto goal = t.of(target), gap = goal > 1 - 1e-9 ? t.f : t.g - goal;
    return std::array{gap * gap * t.power * t.of(weight)};
  })[0];
}

double FilterPath::nearest(const Vector<double>& target) const {
  if (!is_discrete()) return minimize([&](double lam) { return distance(lam, target); }).at;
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
  return is_discrete() ? 0 : filter_ == Filter::damped ? 1e16 : 1e8;
}

double FilterPath::weakest() const {
  return is_discrete() ? static_cast<double>(spectrum_.size())
                       : spectrum_.smallest_sigma() / strongest();
}

Found FilterPath::minimize(Curve criterion, std::span<const double> on_grid) const {
  if (!is_discrete()) {
    return detail::minimize(criterion, {spectrum_.smallest_sigma(), 1},
                            {weakest(), std::sqrt(strongest())}, on_grid);
  }
  double best = weakest(), lowest = infinity;
  for (double k = weakest(); k >= 0; --k) {
    if (const double value = criterion(k); value < lowest * (1 - std::copysign(1e-12, lowest))) {
      lowest = value;
      best = k;
    }
  }
  // Keeping every term may leave no freedom, and so no criterion. Then the edge is one term
  // earlier.
  const bool at_end = best == weakest() || (best == weakest() - 1 && fit(weakest()).freedom == 0);
  return at_end ? Found{weakest(), Edge::low} : Found{best, best == 0 ? Edge::high : Edge::none};
}

Found FilterPath::solve(Curve excess, bool monotone) const {
  if (is_discrete()) {
    for (double k = 0; k <= weakest(); ++k) {
      if (excess(k) <= 0) return {k, k == 0 ? Edge::high : Edge::none};
    }
    return {weakest(), Edge::low};
  }
  if (monotone) return find_root(excess, {weakest(), strongest()});
  for (double high = strongest(), low = 100; low > spectrum_.smallest_sigma() / 100;
       high = low, low /= 1.25) {
    if (excess(low) <= 0) return find_root(excess, {low, high});
  }
  return {weakest(), Edge::low};
}

}  // namespace wellposed::detail
