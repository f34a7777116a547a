// Bounds alone, by the fastest of three methods that is accurate at the λ given.
#include <mutex>

#include "constrained/active_set.hpp"
#include "constrained/dual_newton.hpp"
#include "constrained/fixed_solver.hpp"
#include "constrained/normal_active_set.hpp"
#include "core/bounds.hpp"

namespace wellposed::detail {
namespace {

/// Beyond this λ‖L‖/‖A‖, x changes by no more than rounding error, and QR would lose sight of A.
constexpr double heaviest_penalty = 1e8;

// Under a heavy L, x can leave a corner of the bounds only by moving many variables at once, and
// freeing any one of them gains less than rounding error. So from this λ‖L‖/‖A‖ on, λ rises by a
// factor at a time, and each solve starts from the last.
constexpr double heavy_penalty = 1e4;
constexpr double penalty_growth = 100;

/// It calls no LAPACK once it is set up, so the columns of a batch can be solved on several
/// threads.
class Bounded final : public FixedSolver<double> {
 public:
  struct Setup {
    const Penalized<double>& problem;
    ScaledMatrices matrices;
    // L is formed when QR first needs it.
    std::once_flag is_formed = {};
    Matrix<double> l = {};

    const Matrix<double>& dense_l() {
      const Index n = problem.a.cols();
      std::call_once(is_formed, [&] {
        require_memory(4 * abs2(static_cast<double>(n)) * sizeof(double), "so weak a penalty",
                       "give a larger lam, or use solver='cgls'");
        l = problem.l ? entries_of(*problem.l) : Matrix<double>::Identity(n, n);
      });
      return l;
    }
  };

  explicit Bounded(std::shared_ptr<Setup> setup)
      : setup_(std::move(setup)), dual_(setup_->matrices), normal_(setup_->matrices) {}

  Result solve(const Target<double>& target, double lam, Vector<double>& x) override {
    const double unit = setup_->matrices.c_unit / setup_->matrices.l_unit;
    if (!setup_->problem.l || lam <= heavy_penalty * unit) return {solve_afresh(target, lam, x)};
    const double last = std::min(lam, heaviest_penalty * unit);
    double weight = heavy_penalty * unit;
    bool is_optimal = solve_afresh(target, weight, x);
    while (weight < last) {
      weight = std::min(penalty_growth * weight, last);
      is_optimal = solve_by_qr(target, weight, true, x);
    }
    return {is_optimal};
  }

  void reserve() override {
    dual_.reserve();
    normal_.reserve();
  }

  std::unique_ptr<FixedSolver> clone() const override { return std::make_unique<Bounded>(setup_); }

 private:
  bool solve_afresh(const Target<double>& target, double lam, Vector<double>& x) {
    return dual_.solve(target.b, target.prior, lam, x) ||
           normal_.solve(target.b, target.prior, lam, x) || solve_by_qr(target, lam, false, x);
  }

  bool solve_by_qr(const Target<double>& target, double lam, bool is_warm,
                   Vector<double>& x) const {
    const ScaledMatrices& m = setup_->matrices;
    const Index rows = target.b.size();
    Matrix<double> stack = m.columns.topRows(rows) * m.c_unit;
    Vector<double> d = target.b;
    if (lam > 0) {
      const Matrix<double>& l = setup_->dense_l();
      const double weight = std::min(lam, heaviest_penalty * m.c_unit / m.l_unit);
      stack.conservativeResize(rows + l.rows(), Eigen::NoChange);
      stack.bottomRows(l.rows()) = weight * l;
      d.conservativeResize(stack.rows());
      d.tail(l.rows()) = stack.bottomRows(l.rows()).lazyProduct(target.prior);
    }
    ActiveSet solver(stack, d, is_warm ? x : target.prior, ActiveSet::Begin::all_held);
    if (is_warm) solver.release_inside(m.bounds);
    const bool is_optimal = solver.solve(m.bounds);
    x = solver.x();
    return is_optimal;
  }

  std::shared_ptr<Setup> setup_;
  DualNewton dual_;
  NormalActiveSet normal_;
};

/// Frees variables one by one only up to `most_for_bounded` of them, and else takes the blocked QR.
/// That calls LAPACK, so it has no clone.
class LargeBounded final : public FixedSolver<double> {
 public:
  explicit LargeBounded(const Penalized<double>& problem)
      : problem_(problem),
        matrices_(entries_of(problem.a), nullptr,
                  bounds_from<double>(problem.bounds, problem.a.cols())),
        dual_(matrices_),
        normal_(matrices_, most_for_bounded) {}

  Result solve(const Target<double>& target, double lam, Vector<double>& x) override {
    if (dual_.solve(target.b, target.prior, lam, x) ||
        normal_.solve(target.b, target.prior, lam, x))
      return {true};
    if (!stacked_) stacked_ = stacked_solver(problem_);
    return stacked_->solve(target, lam, x);
  }

 private:
  const Penalized<double>& problem_;
  ScaledMatrices matrices_;
  DualNewton dual_;
  NormalActiveSet normal_;
  std::unique_ptr<FixedSolver<double>> stacked_;
};

}  // namespace

std::unique_ptr<FixedSolver<double>> bounded_solver(const Penalized<double>& problem) {
  const Bounds<double> bounds = bounds_from<double>(problem.bounds, problem.a.cols());
  return std::make_unique<Bounded>(std::shared_ptr<Bounded::Setup>(
      new Bounded::Setup{problem, {entries_of(problem.a), problem.l, bounds}}));
}

std::unique_ptr<FixedSolver<double>> large_bounded_solver(const Penalized<double>& problem) {
  return std::make_unique<LargeBounded>(problem);
}

std::unique_ptr<FixedSolver<double>> solver_for_compressed(const Penalized<double>& problem) {
  const bool is_bounded =
      problem.has_bounds() && problem.g.size() == 0 && problem.a.cols() <= most_for_bounded;
  const SolverFactory<double> make = is_bounded ? bounded_solver : stacked_solver<double>;
  return problem.total ? solver_with_total(problem, make) : make(problem);
}

}  // namespace wellposed::detail
