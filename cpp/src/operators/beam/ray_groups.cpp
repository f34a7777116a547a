#include "operators/beam/ray_groups.hpp"

#include "core/interrupt.hpp"

namespace wellposed::detail {
namespace {

/// A share's rounding error is that of the position over the slope. So a ray that is nearer to an
/// axis than this goes singly, by the very arithmetic of its row.
constexpr double least_slope = 0.01;

/// A bundle takes about as long as three single rays.
constexpr int fewest_in_bundle = 3;

/// A comb's time does not depend on its rays. If they are over three cells apart, they are faster
/// singly.
constexpr double widest_comb_gap = 3;

/// With four lanes or fewer, quartets take under half the time of the other kernels. With eight
/// they take a little longer, so they then serve only the adjoint of a fan, which has no combs.
constexpr int widest_beaten_by_quartets = 4;

/// A bundle's window begins this far below its rays, which is well above their rounding error.
constexpr double clearance = 1e-3;

/// Gathers consecutive rays into bundles.
class Bundler {
 public:
  Bundler(Index n, int width, std::array<RayGroups::Family, 2>& families)
      : last_strip_(std::max(1.0, static_cast<double>(n - 1))),
        width_(width),
        families_(families) {}

  void add(Index ray, const Path& path) {
    if (std::abs(path.slope) < least_slope) {
      return families_[path.is_steep].outside_bundles.push_back(ray);
    }
    const Eigen::Array2d ends(path.start, path.position(last_strip_));
    const double spread = (high_.max(ends) - low_.min(ends)).maxCoeff();
    const bool fits = count_ < width_ && ray == first_ + count_ && path.is_steep == is_steep_ &&
                      spread + 2 * clearance < 2 * width_ - 2;
    if (count_ == 0 || !fits) {
      finish();
      first_ = ray;
      is_steep_ = path.is_steep;
      low_ = ends;
      high_ = ends;
    }
    low_ = low_.min(ends);
    high_ = high_.max(ends);
    ++count_;
  }

  void finish() {
    RayGroups::Family& family = families_[is_steep_];
    if (count_ >= fewest_in_bundle) {
      family.bundles.push_back({first_, count_, low_[0] - clearance,
                                (low_[1] - low_[0]) / last_strip_,
                                (high_ - low_).maxCoeff() + 2 * clearance});
    } else {
      for (int i = 0; i < count_; ++i) family.outside_bundles.push_back(first_ + i);
    }
    count_ = 0;
  }

 private:
  double last_strip_;
  int width_;
  std::array<RayGroups::Family, 2>& families_;
  Index first_ = 0;
  int count_ = 0;
  bool is_steep_ = false;
  Eigen::Array2d low_{0, 0}, high_{0, 0};  // in the first strip and in the last
};

/// Adds the combs of a view, if it suits them. Rays less than a cell apart make several.
bool add_combs(const BeamGeometry& geometry, Index view, RayGroups& groups) {
  const Index first = view * geometry.rays;
  const Path path = geometry.path(first);
  if (geometry.fan || std::abs(path.slope) < least_slope) return false;
  const Complex normal = geometry.directions[view];
  const double gap = geometry.spacing / (path.is_steep ? normal.real() : normal.imag());
  const auto count = static_cast<Index>(std::ceil(1 / std::abs(gap)));
  const double covered = static_cast<double>(geometry.rays) / static_cast<double>(count);
  if (std::abs(gap) > widest_comb_gap ||
      covered * widest_comb_gap < static_cast<double>(geometry.n)) {
    return false;
  }
  std::vector<Comb>& combs = groups.families[path.is_steep].combs;
  for (Index i = 0; i < std::min(count, geometry.rays); ++i) {
    combs.emplace_back(geometry.n, first + i, count, ceil_div(geometry.rays - i, count),
                       geometry.path(first + i), gap * static_cast<double>(count), groups.teeth);
    groups.teeth = combs.back().end;
  }
  return true;
}

bool misses_image(const Path& path, Index n) {
  const auto side = static_cast<double>(n);
  const double last = path.position(side - 1);
  return std::max(path.start, last) <= -1 || std::min(path.start, last) >= side;
}

}  // namespace

std::vector<bool> RayGroups::add_quartets(const BeamGeometry& geometry) {
  std::vector<bool> is_taken(geometry.size());
  for (Index quartet = 0; quartet < std::ssize(quartets.first_rays); ++quartet) {
    check_interrupt();
    const std::array<Index, 4>& first_rays = quartets.first_rays[quartet];
    for (Index number = 0; number < geometry.rays; ++number) {
      const Path own = geometry.path(first_rays[0] + number);
      if (std::abs(own.slope) < least_slope) continue;
      for (const Index first : first_rays) is_taken[first + number] = true;
      if (!misses_image(own, geometry.n))
        families[own.is_steep].quartets.push_back({quartet, number});
    }
  }
  return is_taken;
}

RayGroups::RayGroups(const BeamGeometry& geometry, int width)
    : starts(geometry.size() + width), slopes(starts.size(), 1.0), lengths(starts.size()) {
  projects_by_quartets = width <= widest_beaten_by_quartets;
  if (projects_by_quartets || geometry.fan) quartets = find_quartets(geometry);
  const std::vector<bool> is_in_quartet = add_quartets(geometry);
  Bundler bundler(geometry.n, width, families);
  for (Index view = 0; view < geometry.views(); ++view) {
    check_interrupt();
    const bool has_combs =
        width > 1 && !is_in_quartet[view * geometry.rays] && add_combs(geometry, view, *this);
    for (Index ray = view * geometry.rays; ray < (view + 1) * geometry.rays; ++ray) {
      const Path own = geometry.path(ray);
      starts[ray] = own.start;
      slopes[ray] = own.slope;
      lengths[ray] = own.length;
      if (misses_image(own, geometry.n)) continue;
      if (!(is_in_quartet[ray] && projects_by_quartets)) bundler.add(ray, own);
      if (!is_in_quartet[ray] && !has_combs) families[own.is_steep].outside_combs.push_back(ray);
    }
  }
  bundler.finish();
}

}  // namespace wellposed::detail
