// The simultaneous iterative reconstruction techniques. They differ only in their weights.
#include <cmath>

#include "core/interrupt.hpp"
#include "iterative/box.hpp"
#include "iterative/projected.hpp"
#include "iterative/simultaneous.hpp"
#include "operators/rows.hpp"

namespace wellposed {
namespace detail {
namespace {

/// The reciprocals of √M and √D.
template <class R>
struct Divisors {
  Vector<R> rows, columns;
};

template <class T>
Divisors<Real<T>> from_rows(const Operator<T>& a, SirtVariant variant) {
  using R = Real<T>;
  const bool is_sart = variant == SirtVariant::sart;
  RowBuffer<T> buffer;
  const auto row = [&](Index i) {
    if (i % 1024 == 0) check_interrupt();
    return Access::row_source(a)->row(i, buffer);
  };
  Divisors<R> d{Vector<R>::Zero(a.rows()), Vector<R>::Zero(a.cols())};
  for (Index i = 0; i < a.rows() && variant != SirtVariant::cimmino; ++i) {
    row(i).for_each([&](Index j, T value) {
      d.columns[j] += is_sart ? std::abs(value) : value != T(0);
      d.rows[i] += std::abs(value);
    });
  }
  d = {d.rows.cwiseSqrt(), d.columns.cwiseSqrt()};
  if (is_sart) return d;

  std::vector<T> weighted;
  for (Index i = 0; i < a.rows(); ++i) {
    weighted.clear();
    row(i).for_each([&](Index j, T value) {
      weighted.push_back(variant == SirtVariant::cav ? d.columns[j] * value : value);
    });
    d.rows[i] = narrow<T>(norm(weighted.data(), std::ssize(weighted)));
  }
  if (variant == SirtVariant::cimmino) d.rows *= narrow<T>(std::sqrt(a.rows()));
  if (variant != SirtVariant::drop) d.columns.setOnes();
  return d;
}

/// The sums of a matrix with no negative entries are its products with ones.
template <class T>
Divisors<Real<T>> from_products(const Operator<T>& a, SirtVariant variant) {
  require(
      variant == SirtVariant::sart && !is_complex<T>,
      "this variant needs the entries of A: pass a sparse matrix, or use sart on a real operator");
  const auto root_sums = [&](bool adjoint) -> Vector<Real<T>> {
    const Vector<T> ones = Vector<T>::Ones(adjoint ? a.rows() : a.cols());
    const Vector<Real<T>> sums = product(a, adjoint, ones).real();
    const auto noise = narrow<T>(64 * epsilon<T>) * sums.cwiseAbs().maxCoeff();
    require(sums.minCoeff() >= -noise,
            "sart needs the entries of an A that has negative ones; use landweber");
    return (sums.array() > noise).select(sums, 0).cwiseSqrt();
  };
  return {root_sums(false), root_sums(true)};
}

template <class R>
Vector<R> reciprocals(const Vector<R>& v) {
  return (v.array() > 0).select(v.cwiseInverse(), 0);
}

/// ‖√M A √D‖², for `roots` that hold √M and √D. Composite operators would copy those, and double
/// the method's memory.
template <class T>
double spectral_radius(const Operator<T>& a, const Divisors<Real<T>>& roots) {
  Vector<T> scaled;
  const auto side = [&](bool adjoint) {
    return [&, adjoint](VectorIn<T> x, VectorOut<T> y) {
      scaled = x.cwiseProduct(adjoint ? roots.rows : roots.columns);
      Access::multiply<T>(a, adjoint, scaled.data(), y.data());
      y = y.cwiseProduct(adjoint ? roots.columns : roots.rows);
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
  auto d = Access::row_source(a) ? from_rows(a, method.variant) : from_products(a, method.variant);
  d = {reciprocals(d.rows), reciprocals(d.columns)};

  // Every variant has ρ ≤ 1, so a given ω below 2 needs no estimate.
  double relax = method.relax;
  if (!(relax > 0 && relax < 2)) {
    const double radius = spectral_radius(a, d);
    if (std::isnan(relax)) relax = radius > 0 ? 1.9 / radius : 1;
    require(relax > 0 && relax * radius < 2 - 1e-9, "relax must lie between 0 and ", 2 / radius,
            " for this matrix, got ", relax);
  }
  // M and D may each overflow, so they are applied by their roots, and M's scale last.
  const Real<T> largest = std::max(d.rows.maxCoeff(), std::numeric_limits<Real<T>>::min());
  d.rows /= largest;
  d.columns *= narrow<T>(std::sqrt(relax)) * largest;
  return iterate_simultaneous<T>(
      a, b, k, options,
      {.row_scale = std::move(d.rows),
       .shape =
           [&](Vector<T>& gradient, const Vector<T>&) {
             gradient = gradient.cwiseProduct(d.columns).cwiseProduct(d.columns);
           },
       .bounds = bounds_from<T>(method.bounds, a.cols())});
}

#define INSTANTIATE(T)                                                         \
  template Solution<T> sirt(const Operator<T>&, MatrixIn<T>, const Parameter&, \
                            IterativeOptionsIn<T>, const SirtOptions&);
WELLPOSED_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace wellposed
