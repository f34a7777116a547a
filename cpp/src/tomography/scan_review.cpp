#include "tomography/scan_review.hpp"

#include <algorithm>
#include <cmath>

#include "choice/constants.hpp"
#include "choice/difference_statistics.hpp"
#include "choice/trial_fit.hpp"
#include "core/reductions.hpp"
#include "tomography/axis.hpp"
#include "wellposed/operators/fan_beam.hpp"
#include "wellposed/operators/parallel_beam.hpp"

namespace wellposed::detail {
namespace {

/// Some of the views, each smoothed by a triangle and thinned to about one ray for a coarse pixel.
class CoarseScan {
 public:
  /// The geometry must outlive it.
  CoarseScan(const BeamGeometry& geometry, VectorIn<double> b)
      : geometry_(geometry),
        pixel_(std::max(1.0, static_cast<double>(geometry.n) / trial_side)),
        stride_(
            std::max<Index>(1, std::lround(pixel_ * geometry.magnification() / geometry.spacing))),
        rays_((geometry.rays + 1) / stride_ - 1) {
    const Index every = std::max<Index>(1, geometry.views() / trial_views);
    for (Index view = 0; view < geometry.views(); view += every)
      degrees_.push_back(geometry.degrees[view]);
    if (rays_ < fewest_to_compare / 2) return;
    Vector<double> triangle(2 * stride_ - 1);
    for (Index i = 0; i < triangle.size(); ++i)
      triangle[i] = static_cast<double>(stride_ - std::abs(i + 1 - stride_));
    triangle /= triangle.sum();
    Vector<double> data(rays_ * std::ssize(degrees_));
    for (Index i = 0; i < data.size(); ++i) {
      const Index first = i / rays_ * every * geometry.rays + i % rays_ * stride_;
      data[i] = triangle.dot(b.segment(first, triangle.size()));
    }
    const double length = norm(data);
    if (!std::isnormal(length)) return;
    data_ = data / length;
    noise_ = DifferenceStatistics(b.data(), b.size(), nullptr).deviation() / length *
             norm(triangle) * std::sqrt(static_cast<double>(data.size()));
  }

  bool is_empty() const { return data_.size() == 0; }

  /// The share of its norm that the coarse pixels, or this multiple of the noise, would leave.
  double tolerance(double excess) const { return std::max(coarse_pixel_error, excess * noise_); }

  /// The share that is left with the angles times a factor, and an image so many times as wide.
  double misfit(double angle_factor = 1, double widening = 1) const {
    std::vector<double> degrees = degrees_;
    for (double& angle : degrees) angle *= angle_factor;
    const double side = std::ceil(widening * static_cast<double>(geometry_.n) / pixel_);
    const auto n = static_cast<Index>(side);
    const auto stride = static_cast<double>(stride_);
    const double center = (geometry_.center + 1) / stride - 1;
    const double spacing = geometry_.spacing * stride / pixel_;
    const auto left_by = [&](const Operator<double>& a) {
      return norm(trial_residual(a, data_, steps_for_scan));
    };
    if (!geometry_.fan) {
      return left_by(
          ParallelBeam<double>(n, degrees, {.rays = rays_, .center = center, .spacing = spacing}));
    }
    constexpr double beyond_the_corner = 0.7072;  // 1/√2, rounded up
    const double source = std::max(geometry_.fan->source / pixel_, beyond_the_corner * side);
    return left_by(FanBeam<double>(n, degrees, rays_,
                                   {source, geometry_.fan->detector / pixel_, spacing, center}));
  }

 private:
  const BeamGeometry& geometry_;
  double pixel_;
  Index stride_, rays_;
  std::vector<double> degrees_;
  Vector<double> data_;
  double noise_ = 0;
};

/// Whether the views are cut off at an end of the detector that lies near the rim of the image, or
/// beyond it.
bool reaches_beyond_image(const BeamGeometry& geometry, VectorIn<double> b) {
  constexpr double near_the_rim = 0.8;  // of the image's half width
  const auto views = b.reshaped(geometry.rays, geometry.views());
  const double typical = norm(b) / std::sqrt(static_cast<double>(b.size()));
  return std::ranges::any_of(std::array{Index{0}, geometry.rays - 1}, [&](Index end) {
    const double reach =
        std::abs(geometry.offset(static_cast<double>(end))) / geometry.magnification();
    return 2 * reach > near_the_rim * static_cast<double>(geometry.n) &&
           is_cut_off(views.row(end).mean(), typical, geometry.views());
  });
}

struct Mistake {
  double angle_factor;
  Doubt doubt;
  Alternative alternative;
};

/// Those that can have been made. None leaves a short range, since few directions fit anything.
std::vector<Mistake> usual_mistakes(const BeamGeometry& geometry) {
  constexpr double quarter_turn = 90;
  constexpr double between_half_and_whole_turn = 270;
  const auto [first, last] = std::ranges::minmax(geometry.degrees);
  std::vector<Mistake> mistakes;
  if (last - first > between_half_and_whole_turn) {
    mistakes.push_back({0.5, Doubt::angles, Alternative::halved_angles});
  } else if (last - first > quarter_turn) {
    mistakes.push_back({2, Doubt::angles, Alternative::doubled_angles});
  }
  // With parallel rays, the other direction gives the mirror image, which fits as well.
  if (geometry.fan) mistakes.push_back({-1, Doubt::direction, Alternative::negated_angles});
  return mistakes;
}

/// Whether one of them explains a scan that leaves this misfit.
bool names_mistake(const BeamGeometry& geometry, const CoarseScan& scan, double misfit,
                   Report& report) {
  double to_beat = std::min(scan.tolerance(tolerated_excess), misfit / geometry_contrast);
  bool is_found = false;
  for (const Mistake& mistake : usual_mistakes(geometry)) {
    const double left = scan.misfit(mistake.angle_factor);
    if (!(left < to_beat)) continue;
    to_beat = left;
    report.doubt = mistake.doubt;
    report.alternative = mistake.alternative;
    is_found = true;
  }
  return is_found;
}

}  // namespace

bool is_cut_off(double mean_at_end, double typical, Index views) {
  const double by_chance = significant_step / std::sqrt(static_cast<double>(views));
  return std::abs(mean_at_end) > typical * std::max(harmful_step, by_chance);
}

void review_scan(const BeamGeometry& geometry, VectorIn<double> b, bool is_suspect,
                 Report& report) {
  if (report.alternative != Alternative::none) return;  // the solver that chose λ has named it
  if (is_suspect) {
    if (const CoarseScan scan(geometry, b); !scan.is_empty()) {
      constexpr double wider = 2;
      const double misfit = scan.misfit();
      if (reaches_beyond_image(geometry, b) && geometry_contrast * scan.misfit(1, wider) < misfit) {
        report.doubt = Doubt::truncated;
      } else if (misfit > scan.tolerance(doubtful_excess)) {
        if (names_mistake(geometry, scan, misfit, report)) return;
        if (misfit > scan.tolerance(tolerated_excess)) report.doubt = Doubt::misfit;
      }
    }
  }
  if (misplaces_axis(geometry, b)) report.doubt = Doubt::axis;
}

}  // namespace wellposed::detail
