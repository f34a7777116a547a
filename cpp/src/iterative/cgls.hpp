// CGLS by the recurrences of Paige and Saunders' LSQR. The iterates are the same, and both products
// of a step can share one pass over A with no loss of accuracy.
#pragma once

#include "iterative/golub_kahan.hpp"
#include "iterative/iteration.hpp"

namespace wellposed::detail {

template <class T>
class Cgls final : public Iteration<T> {
 public:
  explicit Cgls(const Start<T>& start, bool reorthogonalize = false);

  bool step() override;
  const Vector<T>& x() override { return x_; }
  Step norms() override { return {residual_, start_.distance(x_)}; }
  const GolubKahan<T>* krylov() const override { return &process_; }

  std::optional<FusedStep<T>> hand_over_products() override {
    return has_converged() ? std::nullopt : std::optional(process_.hand_over_products());
  }

  /// ‖Aᴴr‖ / (‖A‖‖r‖), which is zero at the least-squares solution.
  double optimality() const;

  /// ‖Aᴴr‖, divided by the norm of the first residual.
  double gradient_norm() const { return std::abs(rho_bar_) * (residual_ / initial_residual_); }

 private:
  /// Once either is down to rounding error, more steps would only fit rounding error.
  bool has_converged() const {
    return optimality() <= 4 * epsilon<T> || residual_ <= epsilon<T> * initial_residual_;
  }

  Start<T> start_;  // without b, which the caller may free
  GolubKahan<T> process_;
  Vector<T> x_, direction_;
  double rho_bar_, residual_, initial_residual_;
};

}  // namespace wellposed::detail
