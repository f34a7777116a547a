// Direct solves that allocate nothing, for loops that cannot afford to.
#pragma once

#include "wellposed/spectral/filters.hpp"

namespace wellposed {

/// A factorization with work space for one right-hand side at a time. Each thread needs its own.
///
/// The methods are those of filters.hpp. They write to the caller's x, and allocate memory only
/// with the NCP and LOOCV rules, or to copy a b whose entries are not contiguous.
template <class T>
class Plan {
 public:
  /// What `options` refers to must outlive the plan, and may change between solves.
  explicit Plan(const Factorization<T>& a, DirectOptionsIn<T> options = {});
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
