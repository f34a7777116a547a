#include "iterative/golub_kahan.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/reductions.hpp"
#include "core/threads.hpp"
#include "core/vectors.hpp"
#include "spectral/svd_data.hpp"

namespace wellposed::detail {

template <class T>
GolubKahan<T>::GolubKahan(const Operator<T>& a, Vector<T> r, bool keep_basis)
    : a_(a),
      u_(std::move(r)),
      v_(Vector<T>::Zero(a.cols())),
      w_(a.cols()),
      spare_(a.rows()),
      beta_(norm(u_)),
      keep_basis_(keep_basis) {
  constexpr double product_error = 4 * epsilon<T>;
  bidiagonal_.rounding = rank_tolerance(a.rows(), a.cols(), product_error);
  if (beta_ > 0) {
    rescale(1 / beta_, u_.data(), u_.size());
    Access::multiply(a_, true, u_.data(), v_.data());
    normalize_v();
  }
  record();
}

template <class T>
FusedStep<T> GolubKahan<T>::hand_over_products() {
  handed_over_ = true;
  // Dividing by an estimate of ‖A‖ keeps AᴴAv, which the fused step forms, from overflowing.
  return {
      narrow<T>(1 / norm_), v_.data(), narrow<T>(-alpha_ / norm_ / u_norm_), u_.data(), w_.data(),
      spare_.data()};
}

template <class T>
void GolubKahan<T>::advance() {
  if (!handed_over_) Access::fused_step(a_, hand_over_products());
  handed_over_ = false;
  u_norm_ = norm(u_);
  beta_ = u_norm_ * norm_;
  norm_ = std::max(norm_, std::hypot(alpha_, beta_));
  if (beta_ <= negligible()) {  // the subspace is invariant
    alpha_ = 0;
    beta_ = 0;
  } else {
    parallel_pieces(v_.size(), [&](Index first, Index count) {
      combine(1 / u_norm_, w_.data() + first, -beta_, v_.data() + first, count);
    });
    normalize_v();
  }
  record();
}

template <class T>
void GolubKahan<T>::normalize_v() {
  alpha_ = norm(v_);
  // A second pass is needed only if the first removed most of the vector.
  for (int pass = 0; pass < 2 && keep_basis_; ++pass) {
    for (const Vector<T>& earlier : basis_) remove_component(earlier, v_);
    const double before = std::exchange(alpha_, norm(v_));
    if (alpha_ > before / 2) break;
  }
  norm_ = std::max(norm_, alpha_);
  if (alpha_ <= negligible() || (keep_basis_ && std::ssize(basis_) == a_.cols())) {
    alpha_ = 0;
    return;
  }
  parallel_pieces(v_.size(),
                  [&](Index first, Index count) { rescale(1 / alpha_, v_.data() + first, count); });
  if (keep_basis_) basis_.push_back(v_);
}

#define INSTANTIATE(T) template class GolubKahan<T>;
WELLPOSED_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
