#include "linalg/tridiagonal.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "core/interrupt.hpp"
#include "core/reductions.hpp"

namespace wellposed::detail {
namespace {

/// LAPACK's limit. An eigenvalue usually takes under two.
constexpr Index most_sweeps_for_each = 30;

double unit_of(const Tridiagonal& t) {
  return power_of_two_near(std::hypot(norm(t.diagonal), norm(t.below)));
}

/// One implicit QR step with Wilkinson's shift, on the block from `top` to `bottom` (Golub and Van
/// Loan, section 8.3). Its rotations also act on `row`.
void qr_sweep(Index top, Index bottom, double* d, double* e, double* row) {
  const double half = (d[bottom - 1] - d[bottom]) / 2, last = e[bottom - 1];
  const double shift =
      d[bottom] - abs2(last) / (half + std::copysign(std::hypot(half, last), half));
  double x = d[top] - shift, bulge = e[top];
  for (Index k = top; k < bottom; ++k) {
    const double length = std::sqrt(x * x + bulge * bulge);
    const double c = length > 0 ? x / length : 1, s = length > 0 ? bulge / length : 0;
    if (k > top) e[k - 1] = length;
    const double mixed = s * (d[k + 1] - d[k]) + 2 * c * e[k];
    d[k] += s * mixed;
    d[k + 1] -= s * mixed;
    x = e[k] = c * mixed - e[k];
    if (k + 1 < bottom) {
      bulge = s * e[k + 1];
      e[k + 1] *= c;
    }
    const double upper = row[k];
    row[k] = c * upper + s * row[k + 1];
    row[k + 1] = c * row[k + 1] - s * upper;
  }
}

}  // namespace

// Only the first row of the eigenvectors is needed, as in Golub and Welsch's method for quadrature
// rules. That takes O(n²) operations.
PowerDistribution distribution_of(const Tridiagonal& t) {
  const Index n = t.diagonal.size();
  const double unit = unit_of(t);
  Vector<double> d = t.diagonal / unit, e = t.below / unit, row = Vector<double>::Unit(n, 0);
  // No entry is greater than ‖T‖, so this much is below its rounding error.
  const double negligible =
      epsilon<double> * std::max(d.lpNorm<Eigen::Infinity>(), e.lpNorm<Eigen::Infinity>());
  for (Index bottom = n - 1, sweeps = 0; bottom > 0;) {
    Index top = bottom;
    while (top > 0 && std::abs(e[top - 1]) > negligible) --top;
    if (top == bottom) {
      --bottom;
      continue;
    }
    if (++sweeps > most_sweeps_for_each * n) {
      throw std::runtime_error("the symmetric eigenproblem did not converge");
    }
    check_interrupt();
    qr_sweep(top, bottom, d.data(), e.data(), row.data());
  }
  std::vector<Index> order = first_integers(n);
  std::ranges::stable_sort(order, std::greater(), [&](Index i) { return std::abs(d[i]); });
  return {unit * d(order).cwiseAbs(), t.beta * row(order)};
}

// Since t/(t² + λ²) = Re 1/(t − iλ), y is the real part of (T − iλI)⁻¹βe₁. That does not square the
// condition number. Elimination from the bottom up leaves each entry a multiple of the one above.
Vector<double> projected_solution(const Tridiagonal& t, double lam) {
  const Index n = t.diagonal.size();
  const double unit = unit_of(t);
  // The least shift changes nothing but to keep the pivots from zero.
  const Complex shift(
      0, clipped(lam / unit, abs2(epsilon<double>), std::numeric_limits<double>::max()));
  Vector<Complex> pivots(n);
  for (Index j = n - 1; j >= 0; --j) {
    pivots[j] = t.diagonal[j] / unit - shift;
    if (j + 1 < n) pivots[j] -= abs2(t.below[j] / unit) / pivots[j + 1];
  }
  Vector<double> y(n);
  Complex entry = 1;
  for (Index j = 0; j < n; ++j) {
    entry *= (j == 0 ? 1 : -t.below[j - 1] / unit) / pivots[j];
    y[j] = entry.real() * (t.beta / unit);
  }
  return y;
}

}  // namespace wellposed::detail
