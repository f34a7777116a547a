#include "iterative/projected.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/interrupt.hpp"
#include "core/random.hpp"
#include "core/reductions.hpp"
#include "linalg/dense.hpp"

namespace wellposed::detail {
namespace {

// One probe estimates a trace t to within √(2/t) of it, so 100/t of them do to within 15%. Their
// vectors should together have no more entries than stay in the second cache.
constexpr double trace_for_one_probe = 100;
constexpr Index most_probes = 8;
constexpr Index probe_entries = 1 << 17;

// The estimate of σ₁ can rest for some steps before it rises again, so there is a least number.
constexpr Index fewest_norm_steps = 8;
constexpr Index most_norm_steps = 50;
constexpr double norm_growth = 1e-5;

}  // namespace

PowerDistribution distribution_of(const Bidiagonal& b, Index steps) {
  // A column of zeros makes B square, and adds the singular value 0 for what lies outside.
  const Index k = std::min(steps, b.steps());
  if (k == 0) return {{}, {}, b.betas[0]};
  Vector<double> nodes = as_vector(b.alphas.data(), k + 1);
  nodes[k] = 0;
  const Vector<double> row = bidiagonal_svd(nodes, as_vector(b.betas.data() + 1, k));
  const Index rank = (nodes.array() > b.rounding * nodes[0]).count();
  return {nodes.head(rank), b.betas[0] * row.head(rank),
          b.betas[0] * row.tail(k + 1 - rank).norm()};
}

Vector<double> projected_solution(const Bidiagonal& b, Index steps, double lam) {
  // Rotations reduce [B; λI] to upper bidiagonal form, as in LSQR.
  Vector<double> y(steps), above(steps);
  double rho_bar = b.alphas[0];
  double rest = b.betas[0];
  for (Index j = 0; j < steps; ++j) {
    const double damped = std::hypot(rho_bar, lam);
    const double rho = std::hypot(damped, b.betas[j + 1]);
    const double cosine = damped / rho;
    const double sine = b.betas[j + 1] / rho;
    rest *= rho_bar / damped;
    y[j] = cosine * rest / rho;
    above[j] = sine * b.alphas[j + 1] / rho;
    rho_bar = -cosine * b.alphas[j + 1];
    rest *= sine;
  }
  for (Index j = steps - 2; j >= 0; --j) y[j] -= above[j] * y[j + 1];
  return y;
}

double error_bound(const Bidiagonal& b, const Vector<double>& y, double floor) {
  // The gradient of the large problem at Vy has the norm αₖ₊₁βₖ₊₁|yₖ|.
  const double last = std::abs(y[y.size() - 1]);
  if (last == 0 || b.alphas.back() == 0) return 0;
  return b.alphas.back() / floor * (b.betas.back() / floor) * (last / norm(y));
}

template <class T>
Vector<T> probe_vector(Index size, Index seed) {
  Random random(static_cast<std::uint64_t>(seed) + 1);
  return Vector<T>::NullaryExpr(size, [&] { return T(random.bits() >> 63 ? 1 : -1); });
}

Index probes_needed(double trace, Index size) {
  const auto wanted = static_cast<Index>(std::ceil(trace_for_one_probe / std::max(trace, 1.0)));
  return std::clamp<Index>(std::min(wanted, probe_entries / size), 1, most_probes);
}

template <class T>
std::vector<PowerDistribution> Probes<T>::distributions(double trace, Index steps) {
  std::vector<PowerDistribution> result;
  for (Index i = 0; i < probes_needed(trace, a_.rows() + a_.cols()); ++i) {
    if (i == std::ssize(processes_)) {
      processes_.emplace_back(a_, probe_vector<T>(a_.rows(), i), reorthogonalize_);
    }
    GolubKahan<T>& process = processes_[i];
    while (process.bidiagonal().steps() < steps && process.alpha() > 0) {
      check_interrupt();
      process.advance();
    }
    result.push_back(distribution_of(process.bidiagonal(), steps));
  }
  return result;
}

template <class T>
double largest_singular_value(const Operator<T>& a) {
  GolubKahan<T> process(a, generic_vector<T>(a.rows()), false);
  double estimate = 0;
  for (Index k = 1; k <= most_norm_steps && process.alpha() > 0; ++k) {
    check_interrupt();
    process.advance();
    const double before = estimate;
    estimate = distribution_of(process.bidiagonal(), k).nodes[0];
    if (k >= fewest_norm_steps && estimate <= (1 + norm_growth) * before) break;
  }
  return estimate;
}

#define INSTANTIATE(T)                                        \
  template Vector<T> probe_vector<T>(Index, Index);           \
  template double largest_singular_value(const Operator<T>&); \
  template class Probes<T>;
WELLPOSED_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
