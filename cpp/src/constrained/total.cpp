// Σx = total, by the method of multipliers. A gains a first row of equal entries, whose datum asks
// for some sum. The sum that results grows with the one asked for, piecewise linearly, so the
// secant method soon finds what to ask.
#include <algorithm>
#include <cmath>

#include "constrained/fixed_solver.hpp"
#include "core/bounds.hpp"
#include "operators/composite.hpp"
#include "operators/norm.hpp"

namespace wellposed::detail {
namespace {

/// The share of Σ|x| by which a direct solver's sum may miss, before the rest is spread over x.
constexpr double total_tolerance = 1e-11;

/// While all of x lies on its bounds the sum stands still, and the steps grow by this factor.
constexpr double stride_growth = 10;

/// Enough for those steps to cross the range of a double's digits, and for bisection after them.
constexpr int most_multiplier_steps = 100;

template <class T>
class WithTotal final : public FixedSolver<T> {
  using Result = typename FixedSolver<T>::Result;

 public:
  /// The problem with its new row.
  struct Extended {
    explicit Extended(const Penalized<T>& given)
        : entry(row_entry(given.a)),
          a(stack<T>(own_dense<T>(Matrix<T>::Constant(1, given.a.cols(), narrow<T>(entry))),
                     borrow(given.a))),
          problem(given.with(*a, given.start)),
          bounds(bounds_from<T>(given.bounds, given.a.cols())) {}

    double entry;
    Shared<T> a;
    Penalized<T> problem;
    Bounds<T> bounds;
  };

  WithTotal(std::shared_ptr<const Extended> extended, std::unique_ptr<FixedSolver<T>> inner)
      : extended_(std::move(extended)), inner_(std::move(inner)) {}

  Result solve(const Target<T>& target, double lam, Vector<T>& x) override {
    require_feasible(target.total);
    const Index m = target.b.size();
    target_.prior = target.prior;
    target_.b.resize(m + 1);
    target_.b.tail(m) = target.b;

    const Penalized<T>& problem = extended_->problem;
    const double tolerance = std::max({problem.solver == Solver::stacked ? 0 : problem.tolerance,
                                       total_tolerance, 16 * epsilon<T>});
    Result result{false};
    double asked = target.total;
    double too_low = -infinity, too_high = infinity;
    double slope = 1, last_asked = unknown, last_miss = unknown;
    for (int step = 0; step < most_multiplier_steps; ++step) {
      target_.b[0] = narrow<T>(extended_->entry * asked);
      const Result inner = inner_->solve(target_, lam, x);
      if (inner.steps >= 0) result.steps = std::max<Index>(result.steps, 0) + inner.steps;
      if (!inner.converged) break;
      const double miss = x.template cast<double>().sum() - target.total;
      if (miss < 0) {
        too_low = asked;
      } else {
        too_high = asked;
      }
      result.converged = std::abs(miss) <= tolerance * x.template lpNorm<1>() ||
                         too_high - too_low <= tolerance * std::abs(asked);
      if (result.converged) {
        spread(-miss, x);
        break;
      }
      const double secant = (miss - last_miss) / (asked - last_asked);
      if (step > 0) slope = secant > 0 ? secant : slope / stride_growth;
      last_asked = asked;
      last_miss = miss;
      asked -= miss / slope;
      if (!(too_low < asked && asked < too_high) && std::isfinite(too_high - too_low)) {
        asked = (too_low + too_high) / 2;
      }
    }
    return result;
  }

  std::unique_ptr<FixedSolver<T>> clone() const override {
    std::unique_ptr<FixedSolver<T>> inner = inner_->clone();
    return inner ? std::make_unique<WithTotal>(extended_, std::move(inner)) : nullptr;
  }

 private:
  /// Makes the row as long as ‖A‖. A heavier one would slow an iterative solver down.
  static double row_entry(const Operator<T>& a) {
    const double length = estimate_norm(a, 2);
    return (length > 0 ? length : 1) / std::sqrt(static_cast<double>(a.cols()));
  }

  void require_feasible(double total) const {
    require(std::isfinite(total), "total must be finite");
    const Bounds<T>& bounds = extended_->bounds;
    if (bounds.empty()) return;
    const double least = bounds.lower.template cast<double>().sum();
    const double most = bounds.upper.template cast<double>().sum();
    const double slack = total_tolerance * std::abs(total);
    require(least - slack <= total && total <= most + slack, "total = ", total,
            " is infeasible: within the bounds, x sums to between ", least, " and ", most);
  }

  /// Adds `rest` to the sum, in equal parts to the entries that lie inside their bounds.
  void spread(double rest, Vector<T>& x) const {
    const Bounds<T>& bounds = extended_->bounds;
    const auto is_inside = [&](Index j) {
      return bounds.empty() || (bounds.lower[j] < x[j] && x[j] < bounds.upper[j]);
    };
    double count = 0;
    for (Index j = 0; j < x.size(); ++j) {
      if (is_inside(j)) ++count;
    }
    for (Index j = 0; j < x.size(); ++j) {
      if (is_inside(j)) x[j] += narrow<T>(rest / count);
    }
    bounds.clip(x);
  }

  std::shared_ptr<const Extended> extended_;
  std::unique_ptr<FixedSolver<T>> inner_;
  Target<T> target_;
};

}  // namespace

template <class T>
std::unique_ptr<FixedSolver<T>> solver_with_total(const Penalized<T>& problem,
                                                  SolverFactory<T> inner) {
  const auto extended = std::make_shared<const typename WithTotal<T>::Extended>(problem);
  return std::make_unique<WithTotal<T>>(extended, inner(extended->problem));
}

template std::unique_ptr<FixedSolver<float>> solver_with_total(const Penalized<float>&,
                                                               SolverFactory<float>);
template std::unique_ptr<FixedSolver<double>> solver_with_total(const Penalized<double>&,
                                                                SolverFactory<double>);

}  // namespace wellposed::detail
