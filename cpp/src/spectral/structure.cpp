#include "spectral/structure.hpp"

#include <algorithm>

#include "operators/kronecker.hpp"
#include "operators/separable.hpp"
#include "operators/widened.hpp"

namespace wellposed::detail {
namespace {

/// The SVD of a factor with a longer side takes more time than an iterative method.
constexpr Index longest_factor = 4096;

/// The errors, in units of the last place, that computing a PSF may have left.
constexpr double psf_roundings = 8;

/// Whether the PSF equals its mirror image about its centre, along each axis.
template <class T>
bool is_symmetric(const Stencil<T>& a, double precision) {
  double largest = 0, gap = 0;  // as squares
  const double scale = 1 / power_of_two_near(a.psf.cwiseAbs().maxCoeff());
  Index stride = a.psf.size();
  for (std::size_t axis = 0; axis < a.psf_shape.size(); ++axis) {
    const Index length = a.psf_shape[axis];
    stride /= length;
    for (Index first = 0; first < a.psf.size(); first += length * stride) {
      for (Index j = 0; j < length; ++j) {
        const Index mirror = 2 * a.centre[axis] - j;
        for (Index i = first; i < first + stride; ++i) {
          const T own = scale * a.psf[i + j * stride];
          const T image = 0 <= mirror && mirror < length ? a.psf[i + mirror * stride] : T(0);
          largest = std::max(largest, abs2(own));
          gap = std::max(gap, abs2(own - scale * image));
        }
      }
    }
  }
  return gap <= abs2(psf_roundings * precision) * largest;
}

/// Appends the Kronecker factors of A, or A itself if it has no others.
template <class T>
void list_factors(const Operator<T>& a, double precision, std::vector<Shared<Wide<T>>>& factors) {
  if (const auto both = kronecker_factors(a)) {
    list_factors(both->first, precision, factors);
    return list_factors(both->second, precision, factors);
  }
  if (const auto* blur = stencil_of(a); blur && blur->shape.size() > 1) {
    const auto lines = separate<Wide<T>>(blur->psf, blur->psf_shape, precision);
    for (std::size_t axis = 0; axis < lines.size(); ++axis) {
      factors.push_back(
          std::make_shared<Convolution<Wide<T>>>(lines[axis], std::span(&blur->psf_shape[axis], 1),
                                                 std::span(&blur->shape[axis], 1), blur->boundary));
    }
    if (!lines.empty()) return;
  }
  factors.push_back(in_double_precision(borrow(a)));
}

bool is_identity(std::span<const AxisDifference> l) {
  return l.size() == 1 && l[0].order == 0 && l[0].weight == 1;
}

/// Sets the waves, and the basis if they are exact.
template <class T>
void find_waves(Structure<T>& found) {
  const Stencil<T>& a = *found.stencil;
  bool suits_fourier = a.boundary == Boundary::periodic;
  bool suits_cosines = a.boundary == Boundary::reflect;
  for (const AxisDifference& block : found.penalty) {
    if (axis_of(block, a.shape) < 0) return;
    if (block.order > 0 && !block.periodic) suits_fourier = false;
    if (block.order > 1 || (block.order == 1 && block.periodic)) suits_cosines = false;
  }
  if (a.boundary != Boundary::periodic && is_symmetric(a, found.precision)) {
    found.waves = Waves::cosine;
    if (suits_cosines) found.basis = Basis::cosine;
  } else {
    found.waves = Waves::fourier;
    if (suits_fourier) found.basis = Basis::fourier;
  }
}

}  // namespace

Index axis_of(const AxisDifference& difference, const Shape& grid) {
  Index before = 1;
  for (Index axis = 0; axis < std::ssize(grid); before *= grid[axis++]) {
    if (before == difference.before && grid[axis] == difference.length) return axis;
  }
  return -1;
}

template <class T>
Structure<Wide<T>> structure_of(const Operator<T>& a, const Operator<T>* l, double precision) {
  Structure<Wide<T>> found{.stencil = stencil_of(a), .precision = std::max(precision, epsilon<T>)};
  if (l && !is_identity(differences_of(*l))) {
    found.penalty = differences_of(*l);
    if (found.penalty.empty()) return {};
  }
  if (found.stencil) find_waves(found);
  if (found.basis != Basis::none || !found.penalty.empty()) return found;

  list_factors(a, found.precision, found.factors);
  const auto is_short = [](const auto& f) {
    return std::max(f->rows(), f->cols()) <= longest_factor;
  };
  if (found.factors.size() > 1 && std::ranges::all_of(found.factors, is_short)) {
    found.basis = Basis::kronecker;
  }
  return found;
}

#define INSTANTIATE(T) \
  template Structure<Wide<T>> structure_of(const Operator<T>&, const Operator<T>*, double);
WELLPOSED_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
