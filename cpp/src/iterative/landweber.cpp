// Landweber's method, with Strand's shaping and with a line search.
#include <cmath>

#include "core/bounds.hpp"
#include "core/interrupt.hpp"
#include "core/vectors.hpp"
#include "iterative/probes.hpp"
#include "iterative/simultaneous.hpp"

namespace wellposed {
namespace detail {
namespace {

/// Conjugate gradients take this many steps only for a condition number beyond 1e5.
constexpr Index most_inner_steps = 10'000;

// The filter is checked at points 1% apart, from σ₁² down to rounding error. Its gain may be
// negative by the rounding error of the polynomials.
constexpr double check_ratio = 1.01;
constexpr double least_checked = 1e-16;
constexpr double least_gain = -1e-9;

/// p(AᴴA), held as a polynomial in AᴴA/σ₁².
template <class T>
class Polynomial {
 public:
  Polynomial(const Operator<T>& a, double sigma, std::span<const double> coefficients)
      : a_(a), sigma_(sigma), terms_(coefficients.begin(), coefficients.end()) {
    if (terms_.empty()) terms_ = {1};
    for (std::size_t j = 1; j < terms_.size(); ++j) terms_[j] *= std::pow(sigma, 2 * j);
  }

  double at(double t) const {
    return std::accumulate(terms_.rbegin(), terms_.rend(), 0.0,
                           [t](double sum, double term) { return sum * t + term; });
  }

  Vector<T> times(const Vector<T>& v) const {
    Vector<T> sum = v, image(a_.rows());
    rescale(terms_.back(), sum.data(), sum.size());
    for (auto term = terms_.rbegin() + 1; term != terms_.rend(); ++term) {
      Access::multiply(a_, false, sum.data(), image.data());
      rescale(1 / sigma_, image.data(), image.size());
      Access::multiply(a_, true, image.data(), sum.data());
      combine(*term, v.data(), 1 / sigma_, sum.data(), sum.size());
    }
    return sum;
  }

  /// By conjugate gradients, for a polynomial with no root from 0 to σ₁².
  Vector<T> solve(Vector<T> r) const {
    const Index n = r.size();
    const double length = norm(r);
    const bool is_trivial = terms_.size() == 1 || length == 0;
    rescale(1 / (is_trivial ? terms_[0] : length), r.data(), n);
    if (is_trivial) return r;
    Vector<T> z = Vector<T>::Zero(n);
    Vector<T> direction = r;
    for (Index step = 0; norm(r) > 4 * epsilon<T>; ++step) {
      check_interrupt();
      require(step < most_inner_steps,
              "the denominator of the shaping function is too near to singular");
      const Vector<T> image = times(direction);
      const double before = abs2(norm(r));
      const double amount = before / std::real(inner_product(direction.data(), image.data(), n));
      combine(length * amount, direction.data(), 1, z.data(), n);
      combine(-amount, image.data(), 1, r.data(), n);
      combine(1, r.data(), abs2(norm(r)) / before, direction.data(), n);
    }
    return z;
  }

 private:
  const Operator<T>& a_;
  double sigma_;
  std::vector<double> terms_;
};

/// Scales the gradient to the step that lowers the residual most.
template <class T>
void search_line(const Operator<T>& a, double sigma, const Bounds<Real<T>>& bounds,
                 Vector<T>& gradient, const Vector<T>& x) {
  if constexpr (!is_complex<T>) {
    for (Index j = 0; j < bounds.lower.size(); ++j) {
      if (!bounds.allows(j, x[j], gradient[j])) gradient[j] = 0;
    }
  }
  const double length = norm(gradient);
  if (length == 0) return;
  gradient *= narrow<T>(1 / length);
  const double gain = norm(product(a, false, gradient));
  gradient *= narrow<T>(gain > 0 ? length / gain * (sigma / gain) : 0);
}

}  // namespace
}  // namespace detail

template <class T>
Solution<T> landweber(const Operator<T>& a, MatrixIn<T> b, const Parameter& k,
                      IterativeOptionsIn<T> options, const LandweberOptions& method) {
  using namespace detail;
  const double largest = largest_singular_value(a);
  const double sigma = largest > 0 ? largest : 1;
  const bool is_shaped = !method.numerator.empty() || !method.denominator.empty();
  require(!method.line_search || (!is_shaped && std::isnan(method.relax)),
          "a line search sets the step itself, and takes no shaping function");
  const Polynomial<T> top(a, sigma, method.numerator), bottom(a, sigma, method.denominator);
  // ωσ₁², which unlike ω cannot overflow.
  double relax = method.relax * sigma * sigma;
  if (std::isnan(method.relax)) relax = is_shaped ? sigma * sigma : 1;
  require(is_shaped || (relax > 0 && (relax < 2 || largest == 0)),
          "relax must lie between 0 and 2/σ₁² = ", 2 / sigma / sigma, ", got ", method.relax);
  for (double t = 1; is_shaped && t > least_checked; t /= check_ratio) {
    const double gain = relax * t * top.at(t) / bottom.at(t);
    require(bottom.at(t) * bottom.at(0) > 0 && least_gain <= gain && gain < 2,
            "the iteration would diverge: ω·t·F(t) must lie between 0 and 2, with no pole, for t "
            "up to σ₁² = ",
            sigma * sigma, ", but it is ", gain, " at t = ", t * sigma * sigma);
  }

  Simultaneous<T> engine{.bounds = bounds_from<T>(method.bounds, a.cols())};
  engine.shape = [&](Vector<T>& gradient, const Vector<T>& x) {
    gradient *= narrow<T>(1 / sigma);
    if (method.line_search) return search_line(a, sigma, engine.bounds, gradient, x);
    if (is_shaped) gradient = bottom.solve(top.times(gradient));
    gradient *= narrow<T>(relax / sigma);
  };
  return iterate_simultaneous<T>(a, b, k, options, engine);
}

#define INSTANTIATE(T)                                                              \
  template Solution<T> landweber(const Operator<T>&, MatrixIn<T>, const Parameter&, \
                                 IterativeOptionsIn<T>, const LandweberOptions&);
WELLPOSED_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace wellposed
