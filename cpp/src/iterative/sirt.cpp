// The simultaneous iterative reconstruction techniques. They differ only in their weights.
#include <cmath>

#include "core/bounds.hpp"
#include "core/vectors.hpp"
#include "iterative/probes.hpp"
#include "iterative/simultaneous.hpp"
#include "iterative/sirt_weights.hpp"

namespace wellposed {
namespace detail {
namespace {

/// The default ω, as a multiple of 1/ρ. It is that of AIR Tools.
constexpr double usual_relax = 1.9;

/// An ω within rounding error of 2/ρ would never converge.
constexpr double greatest_relax = 2 - 1e-9;

/// ‖√M A √D‖². Composite operators would copy the weights, and double the method's memory.
template <class T>
double spectral_radius(const Operator<T>& a, const SirtWeights<Real<T>>& roots) {
  Vector<T> scaled;
  const auto side = [&](bool adjoint) {
    return [&, adjoint](VectorIn<T> x, VectorOut<T> y) {
      scaled.resize(x.size());
      scale_entries((adjoint ? roots.rows : roots.columns).data(), x.data(), scaled.data(),
                    x.size());
      Access::multiply<T>(a, adjoint, scaled.data(), y.data());
      scale_entries((adjoint ? roots.columns : roots.rows).data(), y.data(), y.data(), y.size());
    };
  };
  return abs2(
      largest_singular_value(FunctionOperator<T>(a.rows(), a.cols(), side(false), side(true))));
}

}  // namespace
}  // namespace detail

template <class T>
Solution<T> sirt(const Operator<T>& a, MatrixIn<T> b, const Parameter& k,
                 IterativeOptionsIn<T> options, const SirtOptions& method) {
  using namespace detail;
  SirtWeights<Real<T>> d = sirt_weights(a, method.variant);

  // With exact weights every variant has ρ ≤ 1, so a given ω below 2 needs no estimate.
  double relax = method.relax;
  if (!(d.are_exact && relax > 0 && relax < 2)) {
    const double radius = spectral_radius(a, d);
    if (std::isnan(relax)) relax = radius > 0 ? usual_relax / radius : 1;
    require(relax > 0 && relax * radius < greatest_relax, "relax must lie between 0 and ",
            2 / radius, " for this matrix, got ", relax);
  }
  // M and D may each overflow, so they are applied by their roots, and M's scale last.
  const Real<T> largest = std::max(d.rows.maxCoeff(), std::numeric_limits<Real<T>>::min());
  d.rows /= largest;
  d.columns *= narrow<T>(std::sqrt(relax)) * largest;
  return iterate_simultaneous<T>(a, b, k, options,
                                 {.row_scale = std::move(d.rows),
                                  .shape =
                                      [&](Vector<T>& gradient, const Vector<T>&) {
                                        for (int root = 0; root < 2; ++root) {
                                          scale_entries(d.columns.data(), gradient.data(),
                                                        gradient.data(), gradient.size());
                                        }
                                      },
                                  .bounds = bounds_from<T>(method.bounds, a.cols())});
}

#define INSTANTIATE(T)                                                         \
  template Solution<T> sirt(const Operator<T>&, MatrixIn<T>, const Parameter&, \
                            IterativeOptionsIn<T>, const SirtOptions&);
WELLPOSED_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace wellposed
