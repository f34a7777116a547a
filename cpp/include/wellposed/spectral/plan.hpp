// Direct solves that allocate nothing, for loops that cannot afford to.
#pragma once

#include "wellposed/spectral/filters.hpp"

namespace wellposed {

template <class T>
struct SolveOptions;

/// A factorization with work space for one right-hand side at a time. Each thread needs its own.
///
/// The methods are those of filters.hpp. They write to the caller's x, and allocate memory only
/// with the NCP and LOOCV rules, or to copy a b whose entries are not contiguous.
template <class T>
class Plan {
 public:
  /// What `options` refers to must outlive the plan, and may change between solves.
  explicit Plan(const Factorization<T>& a, DirectOptionsIn<T> options = {});

  /// Factorizes A with the L and the weights of `options`, and keeps its bounds, which are for
  /// `tikhonov` alone. The prior, the noise level and the start may change between solves, and the
  /// start may be the x of the last. Other constraints are rejected. With bounds it also allocates
  /// where λ‖L‖/‖A‖ is below 1e-5 or, with an L, above 1e3.
  Plan(const Operator<T>& a, std::type_identity_t<const SolveOptions<T>&> options);

  Plan(Plan&&) noexcept;
  Plan& operator=(Plan&&) noexcept;
  ~Plan();

  Report tikhonov(VectorIn<T> b, VectorOut<T> x, const Parameter& lam = {});
  Report tsvd(VectorIn<T> b, VectorOut<T> x, const Parameter& k = {});
  Report dsvd(VectorIn<T> b, VectorOut<T> x, const Parameter& lam = {});

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace wellposed
