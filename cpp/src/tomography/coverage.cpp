#include "tomography/coverage.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace wellposed::detail {
namespace {

// A gap is a wedge of missing views if it is wider than the first angle and than so many steps,
// which random angles seldom give. Beyond the second angle it is one in any case.
constexpr double narrowest_wedge = 10;
constexpr double steps_in_wedge = 8;
constexpr double widest_gap = 45;

/// Views this near are repeats of one another.
constexpr double same_angle = 1e-3;

/// Views fade in over this angle. The ramp filter would turn a sudden start into streaks.
constexpr double fade_angle = 20;

double modulo(double angle, double period) { return angle - period * std::floor(angle / period); }

}  // namespace

double smooth_step(double t) { return abs2(std::sin(std::numbers::pi / 2 * clipped(t, 0.0, 1.0))); }

Coverage::Coverage(std::span<const double> degrees, double period) : period_(period) {
  for (const double angle : degrees) {
    views_.push_back({std::ssize(views_), modulo(std::fmod(angle, period), period)});
  }
  std::ranges::stable_sort(views_, {}, &View::angle);
  std::vector<double> gaps;
  for (Index i = 0; i < std::ssize(views_); ++i) gaps.push_back(gap_after(i));
  const auto first = views_.begin() + (std::ranges::max_element(gaps) - gaps.begin()) + 1;
  if (first != views_.end()) {
    for (View& view : std::span(views_.begin(), first)) view.angle += period;
    std::rotate(views_.begin(), first, views_.end());
  }

  std::ranges::sort(gaps);
  const auto distinct = std::ranges::lower_bound(gaps, std::min(same_angle, gaps.back()));
  step_ = distinct[(gaps.end() - distinct - 1) / 2];
  for (Index i = 0; i < std::ssize(views_); ++i) {
    if (is_wedge(gap_after(i))) wedges_.push_back(i);
  }
}

bool Coverage::is_wedge(double gap) const {
  return gap > clipped(steps_in_wedge * step_, narrowest_wedge, widest_gap);
}

double Coverage::unwrapped(double angle) const {
  return views_[0].angle + modulo(angle - views_[0].angle, period_);
}

Index Coverage::before(double angle) const {
  return std::ranges::upper_bound(views_, unwrapped(angle), {}, &View::angle) - views_.begin() - 1;
}

double Coverage::gap_after(Index position) const {
  const bool is_last = position + 1 == std::ssize(views_);
  return (is_last ? views_[0].angle + period_ : views_[position + 1].angle) -
         views_[position].angle;
}

double Coverage::width(Index position) const {
  const Index count = std::ssize(views_);
  double sum = 0;
  for (const double gap : {gap_after((position + count - 1) % count), gap_after(position)}) {
    sum += (is_wedge(gap) ? std::min(gap, step_) : gap) / 2;
  }
  return sum;
}

double Coverage::presence(double angle) const {
  double product = 1;
  for (const Index position : wedges_) {
    // The view on each side covers half a step of it.
    const double gap = gap_after(position);
    const double from_middle =
        std::abs(std::remainder(angle - views_[position].angle - gap / 2, period_));
    product *= smooth_step((from_middle - (gap - step_) / 2) / fade_angle);
  }
  return product;
}

}  // namespace wellposed::detail
