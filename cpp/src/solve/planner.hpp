// The one place that decides how Tikhonov's problem is solved. Python, `solve` and the pilot of the
// proximal methods all ask it. It solves nothing.
#pragma once

#include <optional>

#include "spectral/structure.hpp"
#include "wellposed/constrained/solve.hpp"

namespace wellposed::detail {

/// How A is given.
enum class Form { products, dense, factorized };

/// What it takes to invert L.
enum class PenaltyForm {
  unexamined,  ///< It matters only for a real A that is wide.
  banded,      ///< With a narrow band, or the identity.
  separable,
  wide_band,  ///< Or dense.
  costly,     ///< The same, and so large that no factorization should try.
};

/// Whether an A of this shape may be solved in the space of its data.
bool is_wide(Index rows, Index cols);

/// All that a route depends on.
struct ProblemTraits {
  Index rows, cols;   ///< Of A.
  Index columns = 1;  ///< Of b.
  Form form = Form::products;
  /// Whether all is real, b is no image, and there are no L, no weights and no prior.
  bool has_no_extras = false;
  bool has_bounds = false, has_inequalities = false, has_total = false;
  bool is_penalty_undecided = false;  ///< Whether the data are to choose L.
  PenaltyForm penalty = PenaltyForm::unexamined;
  bool has_data_grid = false;     ///< Whether the data fill a grid of stations.
  std::optional<Rule> rule = {};  ///< Nothing if λ is given.

  // What the caller has asked for.
  Solver solver = Solver::automatic;
  std::optional<double> tolerance = {};
  std::optional<Index> max_iter = {};

  // `add_structure` sets these two.
  Basis basis = Basis::none;
  bool is_low_rank_kronecker = false;

  bool is_constrained() const { return has_bounds || has_inequalities || has_total; }
  /// Whether an SVD, if it is not asked for, would take too long.
  bool is_large() const;
};

/// Completes the traits of a problem that has no weights, and returns what it has found.
template <class T>
Structure<Wide<T>> add_structure(ProblemTraits& traits, const Operator<T>& a, const Operator<T>* l,
                                 double precision = 0);

enum class Kernel {
  svd,         ///< Filters a factorization.
  bidiagonal,  ///< The same for one b, without singular vectors.
  transform,   ///< Filters in the basis that the structure gives.
  gram,        ///< Filters the eigendecomposition of a matrix in the space of the data.
  data_grid,   ///< An iteration in that space, preconditioned by cosines.
  hybrid,
  comparison,  ///< Solves with L = I and with differences, and keeps the better.
  stacked,     ///< Least squares on [A; λL], with any constraints.
};

struct Route {
  Kernel kernel;
  /// For the stack, if there is a rule: what chooses λ for the problem without its constraints.
  std::optional<Kernel> chooser = {};

  // For the stack.
  Solver solver = Solver::automatic;
  double stack_tolerance = unknown;
  Index stack_steps = 0;
  double allowed_error = 0;  ///< A relative error of x that is enough, whatever the tolerance.

  // For the hybrid method, in either role.
  double hybrid_tolerance = unknown;
  Index hybrid_steps = 0;
};

/// The most steps of the hybrid method. That is several times what the benchmark's largest problems
/// take.
inline constexpr Index usual_hybrid_steps = 5'000;

/// Rejects a problem that no route suits.
Route plan(const ProblemTraits& problem);

/// For any other filter, which has no iterative stand-in.
Kernel plan_filter(const ProblemTraits& problem);

}  // namespace wellposed::detail
