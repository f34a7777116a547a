// The solves that only judge a λ or a noise level.
#pragma once

#include <algorithm>

#include "proximal/objective.hpp"

namespace wellposed::detail {

template <class T>
class RoughSolves {
 public:
  /// The objective must outlive it.
  RoughSolves(const ProximalProblem<T>& problem, Objective<T>& objective)
      : objective_(objective),
        tolerance_(std::max(problem.tolerance, std::min(roughness * problem.tolerance, roughest))),
        max_iter_(problem.max_iter) {}

  /// Returns false, and does nothing, if they have taken too long already.
  bool solve(double lam) {
    if (!may_go_on()) return false;
    steps_ +=
        objective_.solve(lam, tolerance_, ceil_div(max_iter_, fewest_solves / budget), false).steps;
    return true;
  }
  bool may_go_on() {
    is_over_budget_ = steps_ / budget >= max_iter_;
    return !is_over_budget_;
  }
  bool is_over_budget() const { return is_over_budget_; }

 private:
  // They may be this many times rougher than the last solve, up to a limit.
  static constexpr double roughness = 1000;
  static constexpr double roughest = 5e-3;
  /// All of them together may take this many times the limit of one.
  static constexpr Index budget = 2;
  /// However small that is, it is shared among so many, so that a search gets somewhere.
  static constexpr Index fewest_solves = 16;

  Objective<T>& objective_;
  double tolerance_;
  Index max_iter_;
  Index steps_ = 0;
  bool is_over_budget_ = false;
};

}  // namespace wellposed::detail
