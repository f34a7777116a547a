#include "spectral/family.hpp"

namespace wellposed::detail {

Family::Family(Filter filter, const Spectrum& spectrum) : filter_(filter), spectrum_(spectrum) {
  if (!is_discrete()) return;
  truncations_.resize(static_cast<std::size_t>(spectrum.size() + 1));
  Fit tail{spectrum.outside(), spectrum.outside_count()};
  for (Index k = spectrum.size(); k >= 0; --k) {
    truncations_[static_cast<std::size_t>(k)] = tail;
    if (k > 0) tail = {tail.rho + spectrum.power(k - 1), tail.freedom + 1};
  }
}

// This far beyond the singular values, every filter factor is 1 or 0 to rounding error.
double Family::strongest() const {
  return is_discrete() ? 0 : filter_ == Filter::damped ? 1e16 : 1e8;
}

double Family::weakest() const {
  return is_discrete() ? static_cast<double>(spectrum_.size())
                       : spectrum_.smallest_sigma() / strongest();
}

Found Family::minimize(Curve criterion) const {
  if (!is_discrete()) {
    return detail::minimize(criterion, {spectrum_.smallest_sigma(), 1},
                            {weakest(), std::sqrt(strongest())});
  }
  double best = weakest(), lowest = infinity;
  for (double k = weakest(); k >= 0; --k) {
    if (const double value = criterion(k); value < lowest) {
      lowest = value;
      best = k;
    }
  }
  return {best, best == 0 ? Edge::high : best == weakest() ? Edge::low : Edge::none};
}

Found Family::solve(Curve excess) const {
  if (!is_discrete()) return find_root(excess, {weakest(), strongest()});
  for (double k = 0; k <= weakest(); ++k) {
    if (excess(k) <= 0) return {k, k == 0 ? Edge::high : Edge::none};
  }
  return {weakest(), Edge::low};
}

}  // namespace wellposed::detail
