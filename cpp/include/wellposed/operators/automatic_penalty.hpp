// A penalty that the library chooses.
#pragma once

#include "wellposed/operators/handle.hpp"

namespace wellposed {

/// Give it as L to `solve` or `factorize`, and `Report::penalty` says what was taken.
///
/// An A that names its own penalty gets that, and one on a picture or a volume gets the gradient.
/// For a signal it is no matrix. Each column of b then gets the smoothness prior that its evidence
/// favours, which needs Tikhonov's method and a rule for λ.
template <class T>
class AutomaticPenalty final : public detail::Handle<T> {
 public:
  /// `weights` are those of the data, on which an operator's own penalty may depend. It refers to
  /// neither argument.
  explicit AutomaticPenalty(const Operator<T>& a, std::span<const double> weights = {});

  /// For a signal of n entries, as in a stack.
  explicit AutomaticPenalty(Index n);
};

}  // namespace wellposed
