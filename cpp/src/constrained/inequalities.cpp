// Slack variables s ≥ 0 and heavily weighted rows ω(Gx − s) = 0 turn the inequalities into bounds.
// A finite weight leaves Gx slightly negative. Raising the slacks' bounds by the shortfall, which
// is the method of multipliers, removes that in a few rounds.
#include "constrained/inequalities.hpp"

#include "constrained/active_set.hpp"
#include "core/reductions.hpp"

namespace wellposed::detail {
namespace {

/// Relative to ‖M‖. A light weight is the most accurate, but an ill-conditioned G needs a heavier
/// one to converge.
constexpr double weights[] = {1e2, 1e4, 1e6, 1e8};

/// A shortfall in Gx ≥ 0 beyond this, relative to ‖x‖, is more than rounding error.
constexpr double feasibility = 1e-12;

// The multipliers have stalled if a round does not cut their change by the first factor. That is
// convergence if the change is within the second factor of its rounding error.
constexpr double least_contraction = 4;
constexpr double stall_allowance = 32;

/// [ωG −ωI; M 0]. The heavy rows come first, where QR spoils the light ones least.
Matrix<double> weighted_system(const Matrix<double>& g, double weight, const Matrix<double>& m) {
  Matrix<double> system = Matrix<double>::Zero(g.rows() + m.rows(), g.cols() + g.rows());
  system.topLeftCorner(g.rows(), g.cols()) = weight * g;
  system.topRightCorner(g.rows(), g.rows()).diagonal().setConstant(-weight);
  system.bottomLeftCorner(m.rows(), m.cols()) = m;
  return system;
}

Vector<double> join(const Vector<double>& head, const Vector<double>& tail) {
  Vector<double> both(head.size() + tail.size());
  both.head(head.size()) = head;
  both.tail(tail.size()) = tail;
  return both;
}

}  // namespace

Constraints::Constraints(Index n, Bounds<double> bounds, const MatrixView<double>& g)
    : bounds_(std::move(bounds)), g_(g.rows(), n) {
  if (bounds_.empty()) {
    bounds_ = {Vector<double>::Constant(n, -infinity), Vector<double>::Constant(n, infinity)};
  }
  require(g.rows() == 0 || g.cols() == n, "G must have ", n, " columns, got ", g.cols());
  for (Index i = 0; i < g.rows(); ++i) {
    const Vector<double> row = g.row(i).transpose();
    g_.row(i) = row.transpose() / std::max(norm(row), std::numeric_limits<double>::min());
  }
  Vector<double> x = Vector<double>::Zero(n);
  bounds_.clip(x);
  if (hold_at(x)) return;
  const Vector<double> zeros = Vector<double>::Zero(g_.rows());
  ActiveSet nearest(weighted_system(g_, 1, Matrix<double>(0, n)), zeros, join(x, zeros));
  nearest.solve(with_slacks(zeros));
  require(
      (g_ * nearest.x().head(n)).minCoeff() >= -feasibility * std::max(norm(x), norm(nearest.x())),
      "the constraints are infeasible: no x within the bounds satisfies them");
}

bool Constraints::hold_at(const Vector<double>& x) const {
  return (x.array() >= bounds_.lower.array()).all() && (x.array() <= bounds_.upper.array()).all() &&
         ((g_ * x).array() >= 0).all();
}

Bounds<double> Constraints::with_slacks(const Vector<double>& floor) const {
  return {join(bounds_.lower, floor),
          join(bounds_.upper, Vector<double>::Constant(floor.size(), infinity))};
}

bool Constraints::minimize(const Matrix<double>& m, const Vector<double>& d,
                           Vector<double>& x) const {
  const Index n = x.size(), p = g_.rows();
  if (p == 0) {
    ActiveSet solver(m, d, x);
    const bool optimal = solver.solve(bounds_);
    x = solver.x();
    return optimal;
  }
  const double m_norm = norm(m) > 0 ? norm(m) : 1;
  const Vector<double> zeros = Vector<double>::Zero(p);
  for (const double weight : weights) {
    ActiveSet solver(weighted_system(g_, weight * m_norm, m), join(zeros, d), join(x, zeros));
    Vector<double> floor = zeros;
    for (double last = infinity; solver.solve(with_slacks(floor));) {
      const Vector<double> all = solver.x();
      x = all.head(n);
      const Vector<double> next = (floor - g_ * x).cwiseMax(0);
      const double change = (next - floor).cwiseAbs().maxCoeff();
      const double noise = epsilon<double> * (norm(x) + norm(d) / m_norm);
      if (change <= noise) return true;
      if (change > last / least_contraction) {
        if (change <= stall_allowance * noise) return true;
        break;
      }
      last = change;
      floor = next;
    }
  }
  return false;
}

}  // namespace wellposed::detail
