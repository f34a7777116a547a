// One column's problem, and its solution at the last λ tried.
#pragma once

#include <cmath>

#include "choice/constrained_choice.hpp"
#include "constrained/fixed_solver.hpp"
#include "core/bounds.hpp"
#include "core/reductions.hpp"

namespace wellposed::detail {

template <class T>
class PenalizedColumn final : public ConstrainedPath {
 public:
  /// The problem must outlive it.
  PenalizedColumn(const Penalized<T>& problem, std::unique_ptr<FixedSolver<T>> solver)
      : problem_(problem),
        solver_(std::move(solver)),
        bounds_(bounds_from<T>(problem.bounds, problem.a.cols())),
        fitted_(problem.a.rows()),
        penalized_(problem.l ? problem.l->rows() : 0) {
    unknowns = static_cast<double>(problem.a.cols());
  }

  Report solve(double lam) override {
    // With no penalty there may be many solutions, and no guess may choose among them.
    if (lam == 0) x = target.prior;
    const auto [converged, steps] = solver_->solve(target, lam, x);
    Access::multiply(problem_.a, false, x.data(), fitted_.data());
    fitted_ -= target.b;
    change_ = x - target.prior;
    if (problem_.l) Access::multiply(*problem_.l, false, change_.data(), penalized_.data());
    Report report{.lam = lam,
                  .k = steps,
                  .residual_norm = std::hypot(norm(fitted_), outside),
                  .solution_norm = norm(problem_.l ? penalized_ : change_),
                  .stop = steps < 0 ? Stop::direct : Stop::converged};
    require_solvable(std::isfinite(report.solution_norm), "the solution overflows; rescale A or b");
    if (!converged) {
      report.stop = Stop::max_iter;
      report.doubt = Doubt::unfinished;
    }
    return report;
  }

  Index active_count() const override {
    Index count = problem_.total ? 1 : 0;
    if constexpr (!is_complex<T>) {
      for (Index j = 0; j < bounds_.lower.size(); ++j) {
        if (x[j] == bounds_.lower[j] || x[j] == bounds_.upper[j]) ++count;
      }
      constexpr double tight = 1e-10;  // well above the rounding errors of the stacked solver
      const double slack = tight * norm(x);
      for (Index i = 0; i < problem_.g.rows(); ++i) {
        const auto row = problem_.g.row(i);
        if (row.dot(x.template cast<double>()) <= slack * row.cwiseAbs().maxCoeff()) ++count;
      }
    }
    return count;
  }

  void reserve() { solver_->reserve(); }
  const FixedSolver<T>& solver() const { return *solver_; }

  Target<T> target;
  double outside = 0;  ///< The norm of the data that a compressed A has left behind.
  Vector<T> x;

 private:
  const Penalized<T>& problem_;
  std::unique_ptr<FixedSolver<T>> solver_;
  Bounds<Real<T>> bounds_;
  Vector<T> fitted_, change_, penalized_;
};

}  // namespace wellposed::detail
