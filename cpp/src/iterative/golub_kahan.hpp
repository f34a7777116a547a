// Golub-Kahan bidiagonalization:
//   β₁u₁ = r,   α₁v₁ = Aᴴu₁,   βₖ₊₁uₖ₊₁ = Avₖ − αₖuₖ,   αₖ₊₁vₖ₊₁ = Aᴴuₖ₊₁ − βₖ₊₁vₖ.
#pragma once

#include <vector>

#include "linalg/bidiagonal.hpp"
#include "operators/protocol.hpp"

namespace wellposed::detail {

template <class T>
class GolubKahan {
 public:
  /// With `keep_basis`, the vectors v are stored and each new one is made orthogonal to them.
  GolubKahan(const Operator<T>& a, Vector<T> r, bool keep_basis);

  /// Moves from index k to k + 1.
  void advance();
  /// The products with which `advance` begins. The caller must carry them out, and it then will
  /// not.
  FusedStep<T> hand_over_products();

  double alpha() const { return alpha_; }
  double beta() const { return beta_; }
  const Bidiagonal& bidiagonal() const { return bidiagonal_; }
  const Operator<T>& matrix() const { return a_; }
  bool keeps_basis() const { return keep_basis_; }
  const Vector<T>& v() const { return v_; }

  /// ‖A‖, from below.
  double norm_estimate() const { return norm_; }

 private:
  /// Products of A with a unit vector that are this small are rounding error.
  double negligible() const { return 4 * epsilon<T> * norm_; }
  void normalize_v();
  void record() {
    bidiagonal_.alphas.push_back(alpha_);
    bidiagonal_.betas.push_back(beta_);
  }

  const Operator<T>& a_;
  Vector<T> u_, v_, w_, spare_;
  double u_norm_ = 1;  // u_ is left unscaled: the next step's coefficient scales it for free
  double alpha_ = 0, beta_ = 0;
  double norm_ = 0;
  Bidiagonal bidiagonal_;
  bool keep_basis_, handed_over_ = false;
  std::vector<Vector<T>> basis_;
};

}  // namespace wellposed::detail
