#include "linalg/bidiagonal.hpp"

#include <algorithm>
#include <cmath>

#include "core/reductions.hpp"
#include "linalg/dense.hpp"

namespace wellposed::detail {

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

}  // namespace wellposed::detail
