// What a method must provide for the driver to run it.
#pragma once

#include <memory>

#include "choice/context.hpp"
#include "choice/rules.hpp"
#include "core/function_ref.hpp"
#include "core/reductions.hpp"
#include "iterative/golub_kahan.hpp"
#include "tomography/view_noise.hpp"
#include "wellposed/iterative/methods.hpp"

namespace wellposed::detail {

/// A method at work on one right-hand side.
template <class T>
class Iteration {
 public:
  virtual ~Iteration() = default;

  /// Takes one step, or returns false if x can no longer change.
  virtual bool step() = 0;

  virtual const Vector<T>& x() = 0;

  /// ‖Ax − b‖ and ‖x − x0‖. The first may come from a recurrence.
  virtual Step norms() = 0;

  /// The process behind a Krylov method, and null for any other.
  virtual const GolubKahan<T>* krylov() const { return nullptr; }

  /// How many directions the method fits before its first step.
  virtual Index nullity() const { return 0; }

  /// Whether each step fits the data along one more direction that it has chosen to suit them,
  /// without a Golub-Kahan process to tell what that costs in freedom.
  virtual bool fits_new_directions() const { return false; }

  virtual bool needs_adjoint() const { return true; }

  /// Whether the method regularizes by itself, so that no rule has to stop it.
  virtual bool settles() const { return false; }
  /// Whether it does so by the default rule.
  virtual bool settles_by_default() const { return false; }
  /// Called after the last step, to add what the method has chosen.
  virtual void conclude(Report&) {}
  /// The products with which the next step begins. A caller that gets them must carry them out.
  virtual std::optional<FusedStep<T>> hand_over_products() { return {}; }
};

template <class T>
class Probes;

/// One right-hand side and its starting point. Both outlive the iteration.
template <class T>
struct Start {
  const Operator<T>& a;
  MatrixView<T> b;
  MatrixView<T> x0;  ///< Empty for zero.
  Index column = 0;
  Index steps = -1;                              ///< How many will be taken, if that is known.
  std::shared_ptr<Probes<T>>* probes = nullptr;  ///< Where the columns of a batch share those of A.

  /// Null unless A and b are known to have been weighted.
  const Weighting* weighting() const { return Access::weighting(a).get(); }

  /// Those of b.
  DifferenceStatistics differences() const { return {Vector<T>(b), weighting()}; }

  Vector<T> initial_x() const {
    if (x0.size() == 0) return Vector<T>::Zero(a.cols());
    return x0.col(0);
  }

  /// r = b − Ax
  void residual(const Vector<T>& x, Vector<T>& r) const {
    r.resize(a.rows());
    Access::multiply(a, false, x.data(), r.data());
    r = b.col(0) - r;
  }

  /// b − A·x0
  Vector<T> initial_residual() const {
    if (x0.size() == 0) return b.col(0);
    Vector<T> r;
    residual(initial_x(), r);
    return r;
  }

  /// ‖x − x0‖
  double distance(const Vector<T>& x) const {
    return x0.size() == 0 ? norm(x) : norm(Vector<T>(x - x0.col(0)));
  }
};

template <class T>
using IterationFactory = FunctionRef<std::unique_ptr<Iteration<T>>(const Start<T>&)>;

/// What the rules need to know about the data of a run.
template <class T>
RuleContext rule_context(const Start<T>& start, const IterativeOptions<T>& options, Index nullity) {
  RuleContext context{static_cast<double>(start.a.rows() - options.missing),
                      static_cast<double>(nullity), is_complex<T>, start.x0.size() > 0};
  context.may_be_coloured = !is_survey(weighting_for_rules(start.a).get());
  if (Access::stationary(start.a).is_tomography() && options.layout.size() == 2) {
    context.noise_ceiling = noise_ceiling_of_views<T>(start.b, options.layout[1]);
  }
  return context;
}

/// How the columns of a batch may be run. Lockstep suits a method that hands over its products.
enum class Batching { one_by_one, threads, lockstep };

/// Runs a method on each column of b, for k steps or until k's rule says to stop.
template <class T>
Solution<T> run_columns(const Operator<T>& a, const MatrixView<T>& b, const Parameter& k,
                        const IterativeOptions<T>& options, IterationFactory<T> begin,
                        Batching batching = Batching::threads);

/// The same, and then the review of A.
template <class T>
Solution<T> iterate(const Operator<T>& a, const MatrixView<T>& b, const Parameter& k,
                    const IterativeOptions<T>& options, IterationFactory<T> begin,
                    Batching batching = Batching::threads);

}  // namespace wellposed::detail
