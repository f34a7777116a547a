// Problems that each have their own matrix, weights or bounds.
//
// Small real ones are solved side by side, with one in each vector lane. Any other is solved alone
// by its usual route, and so is one that the lanes find too near the limits of their arithmetic.
#pragma once

#include "spectral/filter.hpp"
#include "wellposed/solve/stack.hpp"

namespace wellposed::detail {

template <class T>
struct StackCall {
  const MatrixStack<T>& a;
  const MatrixView<T>& b;
  Filter filter;
  const Parameter& parameter;
  const SolveOptions<T>& options;
  double precision = 0;  ///< As in FactorOptions.
  /// If all share an A that is no matrix, it stands in for the stack, which then has only a shape.
  const Operator<T>* shared = nullptr;

  bool shares_matrix() const { return a.stride() == 0; }
  bool has_own_weights() const { return options.weights.cols() > 1; }
  bool has_own_bounds() const {
    return std::max(std::ssize(options.bounds.lower), std::ssize(options.bounds.upper)) > a.cols();
  }
  bool is_constrained() const {
    return !options.bounds.lower.empty() || !options.bounds.upper.empty() ||
           !options.constraints.empty() || options.g.size() > 0 || options.total;
  }
};

/// Where the results go, with room for every problem.
template <class T>
struct StackOutput {
  MatrixOut<T> x;
  Report* reports;
  std::vector<Step>* histories = nullptr;  ///< Null keeps none.
};

template <class T>
void solve_stack(const StackCall<T>& call, StackOutput<T>& output);

template <class T>
Solution<T> solve_stack(const StackCall<T>& call);

/// For each problem at its given parameter, the variances of x under weighted noise of variance 1.
/// A column that the lanes cannot find is NaN.
void stack_variances(const StackCall<double>& call, MatrixOut<double> variances);

}  // namespace wellposed::detail
