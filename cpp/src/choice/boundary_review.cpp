#include "choice/boundary_review.hpp"

#include <algorithm>
#include <cmath>

#include "choice/constants.hpp"
#include "choice/trial_fit.hpp"
#include "core/reductions.hpp"
#include "core/vectors.hpp"

namespace wellposed::detail {
namespace {

/// Those that give b the shape of x, and so can stand in for each other.
constexpr std::pair<Boundary, Alternative> boundaries[] = {
    {Boundary::reflect, Alternative::reflect_boundary},
    {Boundary::zero, Alternative::zero_boundary},
    {Boundary::periodic, Alternative::periodic_boundary},
    {Boundary::nearest, Alternative::nearest_boundary}};

/// For each axis of a row-major array, its sums over all the others.
std::vector<Vector<double>> profiles(const double* values, std::span<const Index> shape) {
  const Index length = shape.back();
  if (shape.size() == 1) return {as_vector(values, length)};
  const std::span<const Index> outer = shape.first(shape.size() - 1);
  Index rows = 1;
  for (const Index side : outer) rows *= side;
  const Vector<double> ones = Vector<double>::Ones(length);
  Vector<double> along = Vector<double>::Zero(length), sums(rows);
  for (Index i = 0; i < rows; ++i) {
    add_scaled<double>(1, values + i * length, along.data(), length);
    sums[i] = inner_product(values + i * length, ones.data(), length);
  }
  std::vector<Vector<double>> all = profiles(sums.data(), outer);
  all.push_back(along);
  return all;
}

/// Of norm 1, or empty if it cannot be scaled to that.
Vector<double> normalized(VectorIn<double> v) {
  const double length = norm(v);
  return std::isnormal(length) ? Vector<double>(v / length) : Vector<double>();
}

double at_the_ends(const Vector<double>& profile) {
  return profile.head(edge_depth).sum() + profile.tail(edge_depth).sum();
}

bool is_blurred_along(const Stencil<double>& blur, std::size_t axis) {
  return blur.psf_shape[axis] > 1 &&
         blur.shape[axis] >= std::clamp(least_psf_lengths * blur.psf_shape[axis], fewest_to_compare,
                                        shortest_tried);
}

/// A mean profile of b is, very nearly, that of x under the mean profile of the PSF. So the
/// boundaries can be compared on those lines first.
bool has_suspect_profile(const Stencil<double>& blur, VectorIn<double> b) {
  const auto data = profiles(b.data(), blur.shape),
             kernels = profiles(blur.psf.data(), blur.psf_shape);
  for (std::size_t axis = 0; axis < data.size(); ++axis) {
    const Vector<double> profile = normalized(data[axis]), kernel = normalized(kernels[axis]);
    if (!is_blurred_along(blur, axis) || profile.size() == 0 || kernel.size() == 0) continue;
    const auto left_by = [&](Boundary boundary) {
      const Convolution<double> line(kernel, {&blur.psf_shape[axis], 1}, {&blur.shape[axis], 1},
                                     boundary);
      return at_the_ends(trial_residual(line, profile, steps_for_profile).cwiseAbs2());
    };
    const double own = left_by(blur.boundary);
    if (own < negligible_residual / static_cast<double>(profile.size())) continue;
    // On a line, `nearest` fits much as `reflect` does.
    for (const Boundary other : {Boundary::zero, Boundary::reflect, Boundary::periodic}) {
      if (other != blur.boundary && boundary_contrast * left_by(other) < own) return true;
    }
  }
  return false;
}

/// The power that a trial leaves at the edges, for a b of norm 1.
double edge_power(const Stencil<double>& blur, Boundary boundary, const Vector<double>& b) {
  const Convolution<double> a(normalized(blur.psf), blur.psf_shape, blur.shape, boundary);
  const Vector<double> power = trial_residual(a, b, steps_for_blur).cwiseAbs2();
  const auto along = profiles(power.data(), blur.shape);
  double sum = 0;
  for (std::size_t axis = 0; axis < along.size(); ++axis) {
    if (is_blurred_along(blur, axis)) sum += at_the_ends(along[axis]);
  }
  return sum;
}

bool has_alternatives(const Stencil<double>& blur) {
  for (std::size_t axis = 0; axis < blur.shape.size(); ++axis) {
    if (blur.centre[axis] != blur.psf_shape[axis] / 2) return false;  // as for a Circulant
  }
  return blur.shape.size() > 1 && std::ranges::count(boundaries, blur.boundary,
                                                     &std::pair<Boundary, Alternative>::first) > 0;
}

}  // namespace

void review_boundary(const Stencil<double>& blur, VectorIn<double> b, Report& report) {
  if (!has_alternatives(blur) || !has_suspect_profile(blur, b)) return;
  const Vector<double> data = normalized(b);
  if (data.size() == 0) return;
  const double own = edge_power(blur, blur.boundary, data);
  double least = infinity;
  for (const auto& [boundary, alternative] : boundaries) {
    if (boundary == blur.boundary) continue;
    const double power = edge_power(blur, boundary, data);
    // Reflection has a fast transform, so `nearest` is named only if it fits far better.
    const double handicap = boundary == Boundary::nearest ? boundary_contrast : 1;
    if (!(boundary_contrast * power < own && handicap * power < least)) continue;
    least = power;
    report.doubt = Doubt::boundary;
    report.alternative = alternative;
  }
}

}  // namespace wellposed::detail
