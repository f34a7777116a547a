// One column's misfit plus penalty plus bounds, and its minimization at any λ.
//
// Inside, the unknown is x − prior, and b is scaled to a mean square of 1 and any weights to a mean
// of 1. So neither the steps nor the stopping depend on the caller's units.
#pragma once

#include <deque>

#include "proximal/admm.hpp"
#include "proximal/misfits.hpp"
#include "proximal/penalties.hpp"

namespace wellposed::detail {

/// What the columns of a batch share.
template <class T>
struct ProximalProblem {
  const Operator<T>& a;
  const Operator<T>* k;                       ///< Null for the identity.
  std::shared_ptr<const Penalty<T>> penalty;  ///< Null if it is quadratic.
  const ProximalOptions<T>& options;
  NormalSystem<T> system;
  Bounds<Real<T>> bounds;
  double tolerance;
  Index max_iter;
  std::vector<Index> empty_rows;               ///< Of A, if the data are counts.
  std::shared_ptr<const Weighting> weighting;  ///< Of the residual. It may be null.
};

/// λ, η and the fitted values are in the scaled units.
template <class T>
class Objective {
 public:
  /// The engine is the calling thread's own.
  Objective(const ProximalProblem<T>& problem, Admm<T>& engine, const MatrixView<T>& b,
            Index column);
  Objective(const Objective&) = delete;

  const Observations<T>& data() const { return data_[0]; }
  /// What 1 stands for in the caller's units.
  double data_unit() const { return data_unit_; }
  double weight_unit() const { return weight_unit_; }
  double lam_unit() const;

  /// Has the first solve begin at this x, in the caller's units.
  void start_from(Vector<T> x);

  /// For a robust misfit.
  void set_noise(double eta);

  /// From now on, the same problem is solved for these data too, in step. Returns them.
  const Observations<T>& add_probe(Observations<T> probed);
  void drop_probes();

  /// Goes on from the last solve. Only the final one calls the callback, and none may follow it.
  typename Admm<T>::Result solve(double lam, double tolerance, Index max_iter, bool is_final);

  /// Ax for the data, or for a probe counted from 1.
  Vector<T> fitted(std::size_t which = 0) const;

  /// In the caller's units.
  Vector<T> x() const;
  void measure_norms(Report& report) const;

 private:
  bool is_counts() const { return misfit_traits(problem_.options.misfit).is_for_counts; }
  /// Whether the penalty's own copy of x can keep the bounds.
  bool merges_bounds() const {
    return !problem_.k && problem_.penalty && problem_.penalty->components() == 1;
  }
  void set_misfit(std::size_t which);
  ByPart<double> first_stiffness(double lam) const;
  /// The copy of x that keeps the bounds and has exact zeros, if there is one.
  const Vector<T>& best_x(std::size_t which) const;

  const ProximalProblem<T>& problem_;
  Admm<T>& engine_;
  Index column_;
  Vector<T> prior_, start_;
  Bounds<Real<T>> bounds_;
  double data_unit_ = 1, weight_unit_ = 1, x_unit_ = 1, noise_ = infinity;
  double unexplained_ = 0;            // the norm of the counts that have been left out
  std::deque<Observations<T>> data_;  // the terms refer to them, so they must not move
  std::vector<AdmmState<T>> states_;
};

}  // namespace wellposed::detail
