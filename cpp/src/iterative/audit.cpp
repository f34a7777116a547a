#include "iterative/audit.hpp"

#include <cmath>

#include "choice/review.hpp"
#include "core/vectors.hpp"

namespace wellposed::detail {
namespace {

/// A run has diverged if its residual is this many times both the first one and b. ART and SIRT
/// lower a weighted residual, so on their way the plain one may rise somewhat.
constexpr double divergence_growth = 10;

/// Projectors that are discretized apart from their adjoints disagree by up to about this fraction,
/// and serve well enough.
constexpr double adjoint_tolerance = 0.02;

/// In single precision, a residual from a recurrence may drift from the true one by this share of
/// b.
constexpr double recurrence_drift = 1e-3;

}  // namespace

template <class T>
void audit_residual(const Start<T>& start, const Vector<T>& x, std::span<const Index> layout,
                    Report& report) {
  const auto form = [&] {
    Vector<T> residual;
    start.residual(x, residual);
    return residual;
  };
  review({.sampling = {layout, start.weighting()},
          .differences = start.differences(),
          .residual_norm = report.residual_norm},
         form, report);
}

template <class T>
void audit_growth(const Start<T>& start, double first_residual, Report& report) {
  if (report.residual_norm > divergence_growth * first_residual &&
      report.residual_norm > divergence_growth * norm(Vector<T>(start.b))) {
    report.doubt = Doubt::diverged;
  }
}

template <class T>
void audit_adjoint(const Start<T>& start, const Vector<T>& x, Report& report) {
  if (Access::cost(start.a) != foreign_cost) return;
  Vector<T> b = start.b;
  const double length = norm(b);
  const Vector<T> fitted = product(start.a, false, x);
  const double claimed = std::exchange(report.residual_norm, norm(Vector<T>(b - fitted)));
  if (!std::isnormal(static_cast<Real<T>>(length))) return;

  b *= narrow<T>(1 / length);
  const Vector<T> back = product(start.a, true, b);
  const double gap = std::abs(inner_product(b.data(), fitted.data(), b.size()) -
                              inner_product(back.data(), x.data(), x.size()));
  const double drift = std::abs(claimed - report.residual_norm);
  if (gap > adjoint_tolerance * std::max(norm(fitted), recurrence_drift * length) ||
      drift > claimed / 2 + recurrence_drift * length) {
    report.doubt = Doubt::adjoint;
  }
}

#define INSTANTIATE(T)                                                                    \
  template void audit_residual(const Start<T>&, const Vector<T>&, std::span<const Index>, \
                               Report&);                                                  \
  template void audit_growth(const Start<T>&, double, Report&);                           \
  template void audit_adjoint(const Start<T>&, const Vector<T>&, Report&);
WELLPOSED_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
