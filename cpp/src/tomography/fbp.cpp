// Kak and Slaney, Principles of Computerized Tomographic Imaging (1988), chapter 3. Lines that are
// measured twice are weighted as by Noo, Defrise, Clackdoyle and Kudo, Phys. Med. Biol. 47 (2002).
#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/batch.hpp"
#include "core/interrupt.hpp"
#include "core/threads.hpp"
#include "operators/beam/beams.hpp"
#include "operators/diagonals.hpp"
#include "tomography/coverage.hpp"
#include "tomography/model_review.hpp"
#include "tomography/scan_review.hpp"
#include "wellposed/spectral/tomography.hpp"

namespace wellposed {
namespace detail {
namespace {

/// Where the other side of a full turn can take over, the detector fades out over this share of it.
constexpr double detector_fade = 0.1;

/// So many slices share the positions of the pixels, and so many rows each pass over the views.
constexpr Index slices_at_once = 8;
constexpr Index rows_at_once = 8;

double sinc(double t) {
  return t == 0 ? 1 : std::sin(std::numbers::pi * t) / (std::numbers::pi * t);
}

/// The inverse Fourier transform of |f| times the window, for |f| ≤ ½.
double ramp_kernel(Window window, double t) {
  const auto ramp = [](double at) { return sinc(at) / 2 - abs2(sinc(at / 2)) / 4; };
  const auto raised_cosine = [&](double mean) {
    return mean * ramp(t) + (1 - mean) * (ramp(t - 1) + ramp(t + 1)) / 2;
  };
  const auto sine_integral = [](double at) { return at * abs2(sinc(at / 2)) / 4; };
  switch (window) {
    case Window::ramp:
      return ramp(t);
    case Window::shepp_logan:
      return sine_integral(0.5 + t) + sine_integral(0.5 - t);
    case Window::cosine:
      return (ramp(t - 0.5) + ramp(t + 0.5)) / 2;
    case Window::hamming:
      return raised_cosine(0.54);
    case Window::hann:
      return raised_cosine(0.5);
  }
  reject("unknown window");
}

/// What each ray counts for, in radians, and whether some directions have none.
struct RayWeights {
  explicit RayWeights(const BeamGeometry& geometry) : values(geometry.rays, geometry.views()) {
    const Coverage turn(geometry.degrees, 360);
    if (!geometry.fan && turn.widest_wedge() > 0) {
      const Coverage half(geometry.degrees, 180);
      for (Index i = 0; i < geometry.views(); ++i) {
        values.col(half.views()[i].index).setConstant(half.width(i) / degrees_per_radian);
      }
      is_limited = half.widest_wedge() > 0;
      return;
    }

    const auto rays = static_cast<double>(geometry.rays);
    const auto on_detector = [&](double j) {
      return smooth_step(std::min(j + 0.5, rays - 0.5 - j) / (detector_fade * rays));
    };
    for (Index j = 0; j < geometry.rays; ++j) {
      const auto ray = static_cast<double>(j);
      const double tilt = geometry.tilt(ray);
      const double own_fade = on_detector(ray);
      const double other_fade = on_detector(2 * geometry.center - ray);
      for (Index i = 0; i < geometry.views(); ++i) {
        const auto [view, angle] = turn.views()[i];
        const double own = own_fade * turn.presence(angle);
        const double other =
            other_fade * turn.presence(angle + 180 - 2 * tilt * degrees_per_radian);
        const double share = other > 0 ? own / (own + other) : 1;
        values(j, view) = share * std::cos(tilt) * turn.width(i) / degrees_per_radian;
      }
    }
    // Half a turn plus the fan gives every line. Half of that excess serves all but the rim.
    const double half_fan =
        std::max(-geometry.tilt(0), geometry.tilt(rays - 1)) * degrees_per_radian;
    is_limited = turn.widest_wedge() > 180 - half_fan;
  }

  Matrix<double> values;  ///< With one view in each column.
  bool is_limited;
};

/// Whether the views are cut off at an end of the detector that no other view makes up for.
template <class T>
bool is_truncated(const Matrix<double>& weights, const MatrixView<T>& b) {
  const Vector<Wide<T>> weighted =
      b.col(0).template cast<Wide<T>>().cwiseProduct(weights.reshaped());
  const auto views = weighted.reshaped(weights.rows(), weights.cols());
  const double typical = norm(weighted) / std::sqrt(static_cast<double>(weighted.size()));
  const double step =
      std::max(std::abs(views.row(0).mean()), std::abs(views.row(views.rows() - 1).mean()));
  return is_cut_off(step, typical, views.cols());
}

template <class R>
class BackProjector {
 public:
  BackProjector(const BeamGeometry& geometry, const Matrix<double>& weights, Window window)
      : geometry_(geometry),
        weights_(weights.cast<R>()),
        pitch_(geometry.spacing / geometry.magnification()) {
    // A filtered view goes on past the detector, and the corners of the image need that part too.
    const double corner = static_cast<double>(geometry.n) / std::numbers::sqrt2;
    const double lean = geometry.fan ? std::sqrt(1 - abs2(corner / geometry.fan->source)) : 1;
    const double shadow = corner / lean / pitch_ + 1;
    const auto rays = static_cast<double>(geometry.rays);
    first_ = std::floor(clipped(geometry.center - shadow, -rays, rays));
    const double last = std::ceil(clipped(geometry.center + shadow, first_, 2 * rays));
    length_ = static_cast<Index>(last - first_) + 1;

    // Detail that is finer than the pixels would only alias.
    const double band = std::min(1.0, pitch_);
    Diagonals<R> ramp{length_, geometry.rays, 1 - geometry.rays,
                      Vector<R>(length_ + geometry.rays - 1)};
    for (Index k = 0; k < ramp.values.size(); ++k) {
      const double distance = first_ + static_cast<double>(ramp.first_offset + k);
      ramp.values[k] = static_cast<R>(abs2(band) / pitch_ * ramp_kernel(window, band * distance));
    }
    filter_ = toeplitz_operator(ramp);
  }

  void operator()(const MatrixView<R>& b, MatrixOut<R> x) const {
    const Index views = geometry_.views();
    x.setZero();
    for (Index first = 0; first < b.cols(); first += slices_at_once) {
      const Index slices = std::min(slices_at_once, b.cols() - first);
      // Each view has one zero before it and two after it, for the pixels that it does not reach.
      Matrix<R> filtered = Matrix<R>::Zero(length_ + 3, slices * views);
      for (Index slice = 0; slice < slices; ++slice) {
        const Matrix<R> weighted =
            b.col(first + slice).reshaped(geometry_.rays, views).cwiseProduct(weights_);
        filter_->apply(weighted, filtered.block(1, slice * views, length_, views));
      }
      const Index n = geometry_.n;
      const int threads =
          threads_for(static_cast<double>(n * n) * static_cast<double>(slices * views));
      parallel_tasks(threads, ceil_div(n, rows_at_once), [&](Index task, int) {
        add_views(filtered, task * rows_at_once, std::min(n, (task + 1) * rows_at_once),
                  x.middleCols(first, slices));
      });
    }
  }

 private:
  /// Interpolates each view linearly at the pixels of some rows.
  void add_views(const Matrix<R>& filtered, Index begin, Index end, MatrixOut<R> x) const {
    const auto n = static_cast<int>(geometry_.n);
    const double middle = (n - 1) / 2.0;
    const double curvature = geometry_.fan ? 1 / geometry_.fan->source : 0;
    const double origin = geometry_.center - first_ + 1;
    const auto last = static_cast<double>(length_ + 1);
    std::vector<int> places(n);
    std::vector<R> lower(n), upper(n);
    for (Index view = 0; view < geometry_.views(); ++view) {
      const Complex e = geometry_.directions[view];
      for (Index row = begin; row < end; ++row) {
        vectorized([&, n, middle, curvature, origin, last, e, per_pixel = 1 / pitch_] {
          const double y = middle - static_cast<double>(row);
          for (int i = 0; i < n; ++i) {
            // A pixel nearer to the source than the axis is looks larger by this factor.
            const double zoom = 1 / (1 + curvature * (y * e.real() - (i - middle) * e.imag()));
            const double across = (i - middle) * e.real() + y * e.imag();
            const double at = clipped(origin + zoom * across * per_pixel, 0.0, last);
            places[i] = static_cast<int>(at);
            upper[i] = static_cast<R>(zoom * zoom * (at - places[i]));
            lower[i] = static_cast<R>(zoom * zoom) - upper[i];
          }
          for (Index slice = 0; slice < x.cols(); ++slice) {
            const R* values = &filtered(0, slice * geometry_.views() + view);
            R* __restrict pixels = &x(row * n, slice);
            for (int i = 0; i < n; ++i) {
              pixels[i] += lower[i] * values[places[i]] + upper[i] * values[places[i] + 1];
            }
          }
        });
      }
    }
  }

  const BeamGeometry& geometry_;
  Matrix<R> weights_;
  double pitch_;  // of the rays at the axis
  double first_;  // the ray at which the filtered views begin
  Index length_;
  Shared<R> filter_;
};

}  // namespace
}  // namespace detail

template <class T>
Solution<T> fbp(const Operator<T>& a, MatrixIn<T> b, Window window) {
  using namespace detail;
  const BeamGeometry& geometry = geometry_of(a, "fbp");
  check_shapes<T>(a.rows(), a.cols(), b, {}, "", 0);
  require_finite(b, "b");
  require_memory(static_cast<double>(a.cols()) * static_cast<double>(b.cols()) * sizeof(T),
                 "the images", "reconstruct fewer slices at a time");
  const RayWeights weights(geometry);
  Solution<T> solution{Matrix<T>(a.cols(), b.cols()), {}, {}};
  by_real_parts<T>(b, solution.x, BackProjector<Real<T>>(geometry, weights.values, window));

  for (Index first = 0; first < b.cols(); first += slices_at_once) {
    const Index slices = std::min(slices_at_once, b.cols() - first);
    const Matrix<T> residuals =
        b.middleCols(first, slices) - product<T>(a, false, solution.x.middleCols(first, slices));
    for (Index j = 0; j < slices; ++j) {
      Report& report = solution.reports.emplace_back();
      report.residual_norm = norm(residuals.col(j));
      report.solution_norm = norm(solution.x.col(first + j));
      require(std::isfinite(report.residual_norm), "the solution overflows; rescale b");
      if (is_truncated<T>(weights.values, b.col(first + j))) report.doubt = Doubt::truncated;
      if (weights.is_limited) report.doubt = Doubt::limited_angle;
    }
  }
  review_model(a, b, 0, Scrutiny::by_residual, solution.reports);
  return solution;
}

#define INSTANTIATE(T) template Solution<T> fbp(const Operator<T>&, MatrixIn<T>, Window);
WELLPOSED_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace wellposed
