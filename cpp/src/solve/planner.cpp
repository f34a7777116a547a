#include "solve/planner.hpp"

#include "choice/rules.hpp"
#include "constrained/compression.hpp"
#include "operators/automatic_penalty.hpp"
#include "spectral/svd_data.hpp"

namespace wellposed::detail {
namespace {

// On ‖Sᴴr‖ / (‖S‖‖r‖) for the stack S = [A; λL]. A large problem with constraints converges so
// slowly that it gets the looser one, unless the caller names the solver.
constexpr double usual_stack_tolerance = 1e-10;
constexpr double constrained_tolerance = 1e-7;

/// On the relative error of x, where a rule chooses λ. That is itself uncertain by far more.
constexpr double error_allowed_with_rule = 2e-3;

/// Several times what the benchmark's largest problems take.
constexpr Index usual_stack_steps = 10'000;

// Bidiagonalizing beats the SVD from this many unknowns, and up to this many rows for each. For a
// taller matrix LAPACK's SVD starts with a QR factorization, which is faster.
constexpr Index fewest_to_bidiagonalize = 200;
constexpr double tallest_to_bidiagonalize = 1.5;

// A is wide from so many unknowns, and so many for each datum. Any smaller problem takes under a
// second by the usual routes.
constexpr Index fewest_wide_unknowns = 1500;
constexpr Index least_width = 2;

// The Gram matrix squares the condition number, and a low rank makes the SVD cheap. So with a
// narrow band it is formed only for so many unknowns to a datum, and from an m²n at which the SVD
// takes seconds.
constexpr Index least_width_for_band = 4;
constexpr double least_work_for_band = 1e10;

// The most data for which it is formed from a stored matrix, and from products. On a grid of
// stations the iteration is faster from fewer.
constexpr Index most_for_gram = 6000;
constexpr Index most_for_gram_by_products = 2000;
constexpr Index most_for_gram_on_grid = 600;

/// With a narrow band and bounds, the direct solver takes minutes from so many unknowns.
constexpr Index most_for_direct_bounds = 5000;

bool needs_residual(const ProblemTraits& p) { return p.rule && traits_of(*p.rule).needs.residual; }

bool suits_bidiagonal(const ProblemTraits& p) {
  return p.form == Form::dense && p.has_no_extras && p.columns == 1 && !needs_residual(p) &&
         fewest_to_bidiagonalize <= p.cols && p.cols <= p.rows &&
         static_cast<double>(p.rows) <= tallest_to_bidiagonalize * static_cast<double>(p.cols);
}

std::optional<Kernel> in_data_space(const ProblemTraits& p) {
  const bool is_banded = p.penalty == PenaltyForm::banded;
  if (p.solver == Solver::svd || p.form == Form::factorized ||
      !(is_banded || p.penalty == PenaltyForm::separable))
    return {};
  if (p.has_data_grid && p.rows > most_for_gram_on_grid && !needs_residual(p))
    return Kernel::data_grid;
  const double work = abs2(static_cast<double>(p.rows)) * static_cast<double>(p.cols);
  if (is_banded && (p.form != Form::dense || p.cols < least_width_for_band * p.rows ||
                    work < least_work_for_band))
    return {};
  if (p.rows > (p.form == Form::dense ? most_for_gram : most_for_gram_by_products)) return {};
  return Kernel::gram;
}

/// Whether bounds are better met by the iteration, although the free problem has a direct route.
bool is_wide_with_bounds(const ProblemTraits& p) {
  if (p.penalty == PenaltyForm::unexamined || p.solver == Solver::svd || !p.has_bounds)
    return false;
  return p.penalty != PenaltyForm::banded || p.cols > most_for_direct_bounds;
}

/// By filtering where that is affordable, and otherwise by the hybrid method.
Kernel without_constraints(const ProblemTraits& p) {
  if (p.is_penalty_undecided) return p.is_large() ? Kernel::comparison : Kernel::svd;
  if (p.basis != Basis::none && p.solver != Solver::svd) return Kernel::transform;
  if (const auto kernel = in_data_space(p)) return *kernel;
  if (!p.is_large()) return suits_bidiagonal(p) ? Kernel::bidiagonal : Kernel::svd;
  if (needs_residual(p)) {
    reject("rule='", traits_of(*p.rule).name, "' needs the SVD of A, which at shape (", p.rows,
           ", ", p.cols,
           ") is too slow to take unasked; use a rule such as 'auto' or 'gcv', or "
           "give solver='svd'");
  }
  return Kernel::hybrid;
}

bool names_stack_solver(const ProblemTraits& p) {
  return p.solver != Solver::automatic && p.solver != Solver::svd;
}

Solver stack_solver(const ProblemTraits& p) {
  if (!names_stack_solver(p)) {
    const bool compresses = p.has_bounds && p.is_low_rank_kronecker;
    return (p.is_large() || is_wide_with_bounds(p)) && !p.has_inequalities && !compresses
               ? Solver::cgls
               : Solver::stacked;
  }
  require(p.solver == Solver::stacked || !p.has_inequalities, "solver='",
          p.solver == Solver::cgls ? "cgls" : "subspace",
          "' takes bounds, but other constraints need 'stacked'");
  return p.solver == Solver::subspace && p.is_constrained() ? Solver::cgls : p.solver;
}

}  // namespace

bool is_wide(Index rows, Index cols) {
  return cols >= std::max(fewest_wide_unknowns, least_width * rows);
}

bool ProblemTraits::is_large() const {
  // Which penalties a column may take must not depend on how many others come with it.
  const Index sharers = is_penalty_undecided ? 1 : columns;
  return form != Form::factorized && solver != Solver::svd &&
         (penalty == PenaltyForm::costly || !affords_svd(rows, cols, sharers, form == Form::dense));
}

template <class T>
Structure<Wide<T>> add_structure(ProblemTraits& traits, const Operator<T>& a, const Operator<T>* l,
                                 double precision) {
  Structure<Wide<T>> structure = structure_of(a, l, precision);
  traits.basis = structure.basis;
  // This takes the SVDs of the factors, so it is found only where it matters.
  if constexpr (std::is_same_v<T, double>) {
    traits.is_low_rank_kronecker =
        traits.has_bounds && traits.is_large() && is_low_rank_kronecker(a);
  }
  return structure;
}

Route plan(const ProblemTraits& p) {
  if (p.is_penalty_undecided && !p.rule) reject_undecided();
  Route route{.kernel = Kernel::stacked, .hybrid_steps = p.max_iter.value_or(usual_hybrid_steps)};
  // At a given λ, CGLS on the stack needs none of the hybrid method's memory.
  const bool prefers_stack = !p.rule && p.is_large() && p.basis == Basis::none && !in_data_space(p);
  if (!p.is_constrained() && !names_stack_solver(p) && !prefers_stack) {
    route.kernel = without_constraints(p);
    route.hybrid_tolerance = p.tolerance.value_or(unknown);
    return route;
  }

  route.solver = stack_solver(p);
  // The caller's tolerance is for the stack, so the method that chooses λ keeps its own.
  if (p.rule) route.chooser = without_constraints(p);
  const bool is_automatic_with_constraints = p.solver == Solver::automatic && p.is_constrained();
  route.stack_tolerance = p.tolerance.value_or(
      is_automatic_with_constraints ? constrained_tolerance : usual_stack_tolerance);
  route.stack_steps = p.max_iter.value_or(usual_stack_steps);
  if (is_automatic_with_constraints && p.rule && !p.tolerance)
    route.allowed_error = error_allowed_with_rule;
  return route;
}

Kernel plan_filter(const ProblemTraits& p) {
  if (p.is_penalty_undecided) reject_undecided();
  return p.basis == Basis::none ? Kernel::svd : Kernel::transform;
}

#define INSTANTIATE(T)                                                          \
  template Structure<Wide<T>> add_structure(ProblemTraits&, const Operator<T>&, \
                                            const Operator<T>*, double);
WELLPOSED_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
