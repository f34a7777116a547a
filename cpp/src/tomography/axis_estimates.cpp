#include "tomography/axis_estimates.hpp"

#include <algorithm>
#include <cmath>

#include "core/interrupt.hpp"
#include "core/vectors.hpp"
#include "operators/beam/geometry.hpp"

namespace wellposed::detail {
namespace {

/// This share of the detector at each end shows the level of the air.
constexpr double edge_share = 0.02;

// The object is in view if the air is below the first share of the mean view's peak, and the mass
// of the views varies by less than the second share.
constexpr double highest_air = 0.1;
constexpr double mass_variation = 0.05;

/// Over a short arc a constant is nearly a sine wave. At least this share of its norm must be left
/// beside one, which takes about 110°.
constexpr double least_distinct = 0.14;

/// Views count as opposite within this many degrees, and at most so many pairs are compared.
constexpr double most_skew = 25;
constexpr Index most_pairs = 24;

/// At the two ends of half a turn, the pairs are those up to so many steps more skew than the best.
constexpr double skew_steps = 3.5;

// Mirrored views match if they share the first part of the detector, and the square of their
// difference is below the second part of that of unrelated views.
constexpr double least_overlap = 0.25;
constexpr double worst_match = 0.3;

/// A fit's constant term is uncertain by this share of what its other terms take out of the mean.
constexpr double extrapolation_doubt = 0.1;

/// The constant term of a least-squares fit that also has the columns of `others`.
std::optional<AxisEstimate> constant_in(Vector<double> values, std::vector<Vector<double>> others) {
  const auto count = static_cast<double>(values.size());
  const double residual_dof = count - 1 - static_cast<double>(others.size());
  if (residual_dof < 1) return {};
  Vector<double> ones = Vector<double>::Ones(values.size());
  for (auto column = others.begin(); column != others.end(); ++column) {
    if (column->norm() <= std::sqrt(epsilon<double>)) continue;
    column->normalize();
    for (Vector<double>& later : std::span(column + 1, others.end())) {
      remove_component(*column, later);
    }
    remove_component(*column, ones);
    remove_component(*column, values);
  }
  if (ones.norm() < least_distinct * std::sqrt(count)) return {};
  const double constant = ones.dot(values) / ones.squaredNorm();
  return AxisEstimate{constant,
                      (values - constant * ones).norm() / std::sqrt(residual_dof) / ones.norm()};
}

double median_of(Vector<double> values) {
  const auto middle = values.begin() + values.size() / 2;
  std::nth_element(values.begin(), middle, values.end());
  return *middle;
}

/// The c for which a(j) is nearest to b(2c − j).
std::optional<double> mirror_point(const Vector<double>& a, const Vector<double>& b) {
  const Index rays = a.size();
  const Vector<double> mirrored = b.reverse();
  const auto reach = static_cast<Index>((1 - least_overlap) * static_cast<double>(rays));
  Vector<double> mismatches(2 * reach + 1);
  for (Index shift = -reach; shift <= reach; ++shift) {
    const Index overlap = rays - std::abs(shift);
    const auto own = a.segment(std::max<Index>(shift, 0), overlap).array();
    const auto other = mirrored.segment(std::max<Index>(-shift, 0), overlap).array();
    // One view may be brighter than the other.
    const double own_mean = own.mean();
    const double other_mean = other.mean();
    const double unrelated = (own - own_mean).square().sum() + (other - other_mean).square().sum();
    const double difference = (own - other - (own_mean - other_mean)).square().sum();
    mismatches[shift + reach] = unrelated > epsilon<double> ? difference / unrelated : 1;
  }
  Index best = 0;
  if (mismatches.minCoeff(&best) > worst_match || best == 0 || best == 2 * reach) return {};
  const double left = mismatches[best - 1] - mismatches[best];
  const double right = mismatches[best + 1] - mismatches[best];
  const double fraction = left + right > 0 ? (left - right) / (left + right) / 2 : 0;
  return (static_cast<double>(rays - 1 + best - reach) + fraction) / 2;
}

/// Two views, of which the second is 180° + skew on from the first.
struct OppositeViews {
  Index first, second;
  double skew;
};

/// Each view with the one that is most nearly opposite, from the least skew up.
std::vector<OppositeViews> opposite_views(const Coverage& turn) {
  const auto& views = turn.views();
  std::vector<OppositeViews> pairs;
  for (const Coverage::View& view : views) {
    const Index before = turn.before(view.angle + 180);
    for (const Coverage::View& other : {views[before], views[(before + 1) % std::ssize(views)]}) {
      const auto [first, second] = std::ranges::minmax(view, other, {}, &Coverage::View::angle);
      const double skew = second.angle - first.angle - 180;
      if (std::abs(skew) <= most_skew) pairs.push_back({first.index, second.index, skew});
    }
  }
  const auto key = [](const OppositeViews& pair) {
    return std::tuple(std::abs(pair.skew), pair.first, pair.second);
  };
  std::ranges::sort(pairs, {}, key);
  const auto are_same = [&](const auto& a, const auto& b) { return key(a) == key(b); };
  pairs.erase(std::unique(pairs.begin(), pairs.end(), are_same), pairs.end());
  return pairs;
}

}  // namespace

std::optional<AxisEstimate> axis_by_centres_of_mass(const Sinogram& sinogram) {
  const Matrix<double>& b = sinogram.values;
  if (b.cols() == 0) return {};
  const auto rays = static_cast<double>(b.rows());
  const auto edge = static_cast<Index>(std::ceil(edge_share * rays));
  const double left = median_of(b.topRows(edge).reshaped());
  const double right = median_of(b.bottomRows(edge).reshaped());
  if (std::max(std::abs(left), std::abs(right)) >
      highest_air * b.rowwise().mean().cwiseAbs().maxCoeff()) {
    return {};
  }

  const Vector<double> places = Vector<double>::LinSpaced(b.rows(), 0, rays - 1);
  const double air = (left + right) / 2;
  const Eigen::ArrayXd masses = b.colwise().sum().transpose().array() - air * rays;
  const double mass = masses.mean();
  if (!((masses - mass).square().mean() < abs2(mass_variation * mass))) return {};
  const Eigen::ArrayXd moments = b.transpose().lazyProduct(places).array() - air * places.sum();
  const Eigen::ArrayXd angles = as_vector(sinogram.degrees.data(), b.cols()) / degrees_per_radian;
  std::optional<AxisEstimate> estimate =
      constant_in(moments / masses, {angles.cos(), angles.sin()});
  // Air that differs between the ends may slope all the way across.
  if (estimate) {
    estimate->error = std::hypot(estimate->error, (right - left) * abs2(rays) / 12 / mass);
  }
  if (estimate && !(0 < estimate->center && estimate->center < rays)) return {};
  return estimate;
}

std::optional<AxisEstimate> axis_by_opposite_views(const Sinogram& sinogram) {
  if (sinogram.degrees.empty()) return {};
  const Coverage turn(sinogram.degrees, 360);
  std::vector<OppositeViews> pairs = opposite_views(turn);
  if (pairs.empty()) return {};
  // Between skew views the object has turned. Over a full turn that averages out, and at the ends
  // of half a turn it grows with the skew and so can be fitted.
  const bool is_overscanned =
      std::ssize(pairs) > most_pairs && std::abs(pairs[most_pairs].skew) < turn.step();
  const double limit = std::abs(pairs[0].skew) + turn.step() * (is_overscanned ? 0.5 : skew_steps);
  std::erase_if(pairs, [&](const OppositeViews& pair) { return std::abs(pair.skew) > limit; });
  std::ranges::sort(pairs, {}, &OppositeViews::first);

  std::vector<double> centers, skews;
  const Index count = std::min(std::ssize(pairs), most_pairs);
  for (Index i = 0; i < count; ++i) {
    check_interrupt();
    const auto [first, second, skew] = pairs[i * std::ssize(pairs) / count];
    if (const auto center = mirror_point(sinogram.values.col(first), sinogram.values.col(second))) {
      centers.push_back(*center);
      skews.push_back(skew);
    }
  }
  const Vector<double> found = as_vector(centers.data(), std::ssize(centers));
  if (2 * found.size() <= count) return {};
  std::vector<Vector<double>> others;
  if (!is_overscanned) others.emplace_back(as_vector(skews.data(), found.size()));
  if (auto estimate = constant_in(found, others)) {
    estimate->error =
        std::hypot(estimate->error, extrapolation_doubt * (estimate->center - found.mean()));
    return estimate;
  }
  // With too few pairs for a fit, the error is that of one match, and what a thing halfway to the
  // rim would add by turning through the skew.
  constexpr double match_error = 0.25;
  const double skew =
      as_vector(skews.data(), found.size()).cwiseAbs().maxCoeff() / degrees_per_radian;
  return AxisEstimate{
      found.mean(),
      std::hypot(match_error, skew * static_cast<double>(sinogram.values.rows()) / 8)};
}

}  // namespace wellposed::detail
