// Iterating on the standard form of a problem with penalty L, applying L_A⁺ without forming it.
#pragma once

#include "iterative/iteration.hpp"
#include "spectral/standard_form.hpp"

namespace wellposed::detail {

/// An iteration applies L⁺ and never forms AL⁺, so it can take an L of this condition number, which
/// leaves three digits.
inline constexpr double iterable_condition = 1e13;

template <class T>
class StandardProblem {
 public:
  StandardProblem(const Operator<T>& a, const InversePenalty<T>& l);
  StandardProblem(const StandardProblem&) = delete;

  Index nullity() const { return null_.U.cols(); }

  /// Runs the iteration that `inner` begins on Ā = A L_A⁺, and maps its iterates back.
  std::unique_ptr<Iteration<T>> begin(const Start<T>& start, IterationFactory<T> inner) const;

 private:
  class Mapped;
  typename FunctionOperator<T>::Product projection(bool adjoint) const;

  NullPart<T> null_;
  FunctionOperator<T> projector_;
  Shared<T> inverse_, bar_;
};

}  // namespace wellposed::detail
