#include "choice/residual_checks.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "core/reductions.hpp"

namespace wellposed::detail {
namespace {

// Their median sets a scale, from which an outlier lies six deviations.
constexpr Index neighbours = 40;
constexpr double local_outlier_power = 36;
constexpr double median_of_chi_squared = 0.455;

/// A datum that the fit follows more closely than this cannot be checked against the others.
constexpr double least_leverage_complement = 0.01;

// The smoothest noise of colour.cpp has a correlation of 0.98 between neighbours. Over 10 to 24
// places it has next to none, where a wave or a drift keeps much.
constexpr double smoothest_noise = 0.98;
constexpr Index first_long_lag = 10;
constexpr Index last_long_lag = 24;
constexpr double longest_memory = 0.75;

/// In a shorter residual, smooth noise reaches those correlations by chance.
constexpr Index fewest_for_misfit = 60;

/// Of the entries with those `lag` places later.
double correlation(const Vector<Complex>& residual, Index lag, double scale) {
  const Index count = residual.size() - lag;
  const auto early = residual.head(count) * scale, late = residual.tail(count) * scale;
  return std::abs(early.dot(late)) / std::sqrt(early.squaredNorm() * late.squaredNorm());
}

/// An empty `leverage_complement` is all ones. `unit` is ‖b‖.
std::optional<Outlier> find_outlier(const Vector<Complex>& residual,
                                    const Vector<double>& leverage_complement, double unit) {
  const Index m = residual.size();
  if (m < fewest_to_compare) return {};
  const auto leverage_complement_of = [&](Index i) {
    return leverage_complement.size() > 0 ? leverage_complement[i] : 1;
  };
  // What the fit would gain without a datum. For noise alone it is about η².
  const auto gain = [&](Index i) {
    return leverage_complement_of(i) > least_leverage_complement
               ? abs2(residual[i] / unit) / leverage_complement_of(i)
               : 0;
  };
  Index worst = 0;
  double total = 0, largest = 0;
  for (Index i = 0; i < m; ++i) {
    const double own = gain(i);
    total += own;
    if (own <= largest) continue;
    largest = own;
    worst = i;
  }
  if (!(largest > std::max(outlier_share * total, negligible_residual / static_cast<double>(m)))) {
    return {};
  }

  // The rest leaves out any others of its kind.
  double rest = 0, ordinary = 0;
  for (Index i = 0; i < m; ++i) {
    if (!(0 < gain(i) && gain(i) < largest / 4)) continue;
    rest += gain(i);
    ++ordinary;
  }
  if (!(largest * ordinary > outlier_power * rest)) return {};

  // The noise may be stronger in one part of the data, so it must stand out from its neighbours
  // too.
  std::array<double, neighbours> near;
  Index count = 0;
  const Index end = std::min(m, worst + neighbours / 2 + 1);
  for (Index i = std::max<Index>(0, worst - neighbours / 2); i < end; ++i) {
    if (i != worst && gain(i) > 0) near[count++] = gain(i);  // a missing datum has no residual
  }
  if (2 * count < fewest_to_compare) return {};
  std::nth_element(near.begin(), near.begin() + count / 2, near.begin() + count);
  if (largest < local_outlier_power * near[count / 2] / median_of_chi_squared) return {};
  return Outlier{worst, std::sqrt(largest / leverage_complement_of(worst)),
                 1 - leverage_complement_of(worst)};
}

bool is_misfit(const Vector<Complex>& residual, double unit) {
  const double length = norm(residual);
  if (residual.size() < fewest_for_misfit || !(abs2(length / unit) > negligible_residual)) {
    return false;
  }
  if (correlation(residual, 1, 1 / length) > smoothest_noise) return true;
  for (Index lag = first_long_lag; lag <= last_long_lag; ++lag) {
    if (correlation(residual, lag, 1 / length) > longest_memory) return true;
  }
  return false;
}

}  // namespace

Findings inspect_residual(const LazyResidual& residual, const DifferenceStatistics& differences,
                          std::span<const Index> layout) {
  const bool may_stand_out = differences.suggests_outlier(residual.norm);
  // Along the rows of a picture, modest model error leaves a pattern that does no harm.
  const bool may_misfit = layout.size() <= 1 && differences.suggests_colour(residual.norm);
  if (!may_stand_out && !may_misfit) return {};

  const Vector<Complex>& entries = residual.entries();
  if (may_stand_out) {
    const Vector<double> none;
    const Vector<double>& leverage_complement =
        residual.leverage_complement ? (*residual.leverage_complement)() : none;
    if (const auto outlier = find_outlier(entries, leverage_complement, differences.length()))
      return {outlier};
  }
  return {{}, may_misfit && is_misfit(entries, differences.length())};
}

Localized how_localized(const Vector<Complex>& residual, double count) {
  // Gaussian noise has a kurtosis of 3. With 50 independent values, this is three deviations more.
  constexpr double least_kurtosis = 5;
  // Smooth noise has fewer. On the development cases of bench/trust.py, nine in ten of the harmful
  // false alarms lie below this, and as many of the residuals that hold sharp lines lie above.
  constexpr double sure_kurtosis = 8.4;
  const double scale = 1 / norm(residual);
  const double kurtosis = count * (scale * residual).cwiseAbs2().squaredNorm();
  if (kurtosis > sure_kurtosis) return Localized::yes;
  return kurtosis > least_kurtosis ? Localized::perhaps : Localized::no;
}

}  // namespace wellposed::detail
