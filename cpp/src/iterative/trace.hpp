// Stochastic estimates of the traces Σfᵢ and Σfᵢ² of an iteration, step by step.
#pragma once

#include "choice/rules.hpp"
#include "iterative/iteration.hpp"

namespace wellposed::detail {

template <class T>
class Trace {
 public:
  struct Sums {
    double factors, squares;
  };

  virtual ~Trace() = default;

  /// To be called once after each step of the iteration.
  virtual Sums after_step() = 0;
};

/// `iteration` has come from begin(start), and has taken no step yet.
template <class T>
std::unique_ptr<Trace<T>> trace_of(Iteration<T>& iteration, const Start<T>& start,
                                   IterationFactory<T> begin);

}  // namespace wellposed::detail
