// What random vectors tell of the singular values of A: Hutchinson's estimator, with Lanczos
// quadrature.
#pragma once

#include <vector>

#include "iterative/golub_kahan.hpp"

namespace wellposed::detail {

/// Entries ±1.
template <class T>
Vector<T> probe_vector(Index size, Index seed);

/// How many probes estimate a trace of about `trace` to within 15%. There are at most 8, and fewer
/// when `size`, the length of their vectors, is so large that their memory would matter.
Index probes_needed(double trace, Index size);

/// Golub-Kahan processes started from random vectors.
template <class T>
class Probes {
 public:
  explicit Probes(const GolubKahan<T>& model)
      : a_(model.matrix()), reorthogonalize_(model.keeps_basis()) {}

  const Operator<T>& matrix() const { return a_; }
  /// The distributions after `steps` steps, of probes enough for a trace of about `trace`.
  std::vector<PowerDistribution> distributions(double trace, Index steps);

 private:
  const Operator<T>& a_;
  bool reorthogonalize_;
  std::vector<GolubKahan<T>> processes_;
};

/// Probes that go with a process. They do not depend on b, so a batch keeps them in `shared`.
template <class T>
std::shared_ptr<Probes<T>> probes_for(const GolubKahan<T>& process,
                                      std::shared_ptr<Probes<T>>* shared) {
  if (shared && *shared && &(*shared)->matrix() == &process.matrix()) return *shared;
  auto fresh = std::make_shared<Probes<T>>(process);
  if (shared) *shared = fresh;
  return fresh;
}

/// σ₁ from below, usually to four digits.
template <class T>
double largest_singular_value(const Operator<T>& a);

}  // namespace wellposed::detail
