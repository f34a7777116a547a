#include "choice/residual_checks.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "choice/constants.hpp"
#include "core/reductions.hpp"
#include "core/vectors.hpp"

namespace wellposed::detail {
namespace {

constexpr double median_of_chi_squared = 0.455;

/// So many entries wait on the stack at a time, since a Plan must not allocate.
constexpr Index piece = 256;

/// Of the entries with those `lag` places later, which are first multiplied by `scale`. With
/// weights it is that of the unweighted residual, in which each pair counts by its lesser weight.
double correlation(const Vector<Complex>& residual, const Weighting* weighting, Index lag,
                   double scale) {
  double early_parts[2 * piece], late_parts[2 * piece];
  auto *early = reinterpret_cast<Complex*>(early_parts),
       *late = reinterpret_cast<Complex*>(late_parts);
  Complex product = 0;
  double squares[2] = {};
  const double* weight =
      weighting && weighting->diagonal.size() > 0 ? weighting->diagonal.data() : nullptr;
  for (Index first = 0, pairs = residual.size() - lag; first < pairs; first += piece) {
    const Index count = std::min(piece, pairs - first);
    const Complex *x = &residual[first], *y = x + lag;
    if (weight || scale != 1) {
      for (Index i = 0; i < count; ++i) {
        const double u = weight ? weight[first + i] : 1, v = weight ? weight[first + i + lag] : 1;
        const double common = scale * std::min(u, v);
        early[i] = common > 0 ? x[i] * (common / u) : 0;
        late[i] = common > 0 ? y[i] * (common / v) : 0;
      }
      x = early;
      y = late;
    }
    product += inner_product(x, y, count);
    squares[0] += inner_product(real_parts(x), real_parts(x), 2 * count);
    squares[1] += inner_product(real_parts(y), real_parts(y), 2 * count);
  }
  return std::sqrt(abs2(product) / (squares[0] * squares[1]));
}

}  // namespace

std::optional<Outlier> find_outlier(const Vector<Complex>& residual,
                                    const Vector<double>& leverage_complement, double unit) {
  const Index m = residual.size();
  if (m < fewest_to_compare) return {};
  const auto leverage_complement_of =
      [values = leverage_complement.size() > 0 ? leverage_complement.data() : nullptr](Index i) {
        return values ? values[i] : 1;
      };
  // What the fit would gain without a datum. For noise alone it is about η².
  const auto gain = [=, entries = residual.data(), scale = 1 / unit](Index i) {
    const double own = abs2(scale * entries[i]) / leverage_complement_of(i);
    return leverage_complement_of(i) > least_leverage_complement ? own : 0;
  };
  // Nearly every look ends with this pass.
  double total = 0, largest = 0;
  for (Index first = 0; first < m; first += piece) {
    double gains[piece];
    const Index count = std::min(piece, m - first);
    vectorized([&] {
      for (Index i = 0; i < count; ++i) gains[i] = gain(first + i);
    });
    total += as_vector(gains, count).sum();
    largest = std::max(largest, greatest(gains, count));
  }
  const double least = std::max(outlier_group_share / most_outliers * total,
                                negligible_residual / static_cast<double>(m));
  // Unless it counts by itself, it must stand out from the mean, since its group adds to that.
  const bool is_great = largest > outlier_share * total;
  const bool may_lead_group =
      largest * static_cast<double>(m) > outlier_power * (1 - outlier_group_share) * total;
  if (!(largest > least && (is_great || may_lead_group))) return {};
  Index worst = 0;
  for (Index i = 1; i < m; ++i) worst = gain(i) > gain(worst) ? i : worst;

  // The rest leaves out any others of its kind.
  double rest = 0, ordinary = 0;
  for (Index i = 0; i < m; ++i) {
    if (!(0 < gain(i) && gain(i) < largest / 4)) continue;
    rest += gain(i);
    ++ordinary;
  }
  if (!(largest * ordinary > outlier_power * rest)) return {};
  const bool leads_group =
      total - rest > outlier_group_share * total && largest * ordinary > outlier_group_power * rest;
  if (!is_great && !leads_group) return {};

  // The noise may be stronger in one part of the data, so it must stand out from its neighbours
  // too.
  std::array<double, outlier_neighbours> near;
  Index count = 0;
  const Index end = std::min(m, worst + outlier_neighbours / 2 + 1);
  for (Index i = std::max<Index>(0, worst - outlier_neighbours / 2); i < end; ++i) {
    if (i != worst && gain(i) > 0) near[count++] = gain(i);  // a missing datum has no residual
  }
  if (2 * count < fewest_to_compare) return {};
  std::nth_element(near.begin(), near.begin() + count / 2, near.begin() + count);
  if (largest < local_outlier_power * near[count / 2] / median_of_chi_squared) return {};
  return Outlier{worst, std::sqrt(largest / leverage_complement_of(worst)),
                 1 - leverage_complement_of(worst)};
}

bool is_misfit(const Vector<Complex>& residual, const Weighting* weighting, double unit) {
  const double length = norm(residual);
  if (residual.size() < fewest_for_misfit || !(abs2(length / unit) > negligible_residual)) {
    return false;
  }
  constexpr double safe_length = 1e50;  // whose fourth power is in range
  const double scale = 1 / safe_length < length && length < safe_length ? 1 : 1 / length;
  if (correlation(residual, weighting, 1, scale) > smoothest_noise) return true;
  for (Index lag = first_long_lag; lag <= last_long_lag; ++lag) {
    if (correlation(residual, weighting, lag, scale) > longest_memory) return true;
  }
  return false;
}

Localized how_localized(const Vector<Complex>& residual, double count) {
  const double scale = 1 / norm(residual);
  const double kurtosis = count * (scale * residual).cwiseAbs2().squaredNorm();
  if (kurtosis > sure_kurtosis) return Localized::yes;
  return kurtosis > least_kurtosis ? Localized::perhaps : Localized::no;
}

}  // namespace wellposed::detail
