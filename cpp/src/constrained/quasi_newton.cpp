#include "constrained/quasi_newton.hpp"

#include <cmath>

#include "core/instruction_set.hpp"
#include "core/reductions.hpp"
#include "core/threads.hpp"
#include "core/vectors.hpp"
#include "operators/norm.hpp"

namespace wellposed::detail {
namespace {

/// Five pairs save about a tenth of the steps that two take, and cost more than that in passes.
constexpr std::size_t remembered_pairs = 2;

/// The whole step leaves the clipped variables exactly on their bounds. So it is taken unless the
/// best one is shorter than this, near which the whole one no longer descends.
constexpr double shortest_for_whole = 0.6;

/// After so many halvings a step is lost in rounding error.
constexpr int most_halvings = 60;

}  // namespace

template <class T>
ProjectedQuasiNewton<T>::ProjectedQuasiNewton(const Operator<T>& s, const Operator<T>* p,
                                              const Vector<T>& d, const Bounds<T>& bounds,
                                              Vector<T>& x)
    : s_(s),
      p_(p),
      bounds_(bounds),
      x_(x),
      s_norm_(estimate_norm(s, 2)),
      free_(x.size()),
      direction_(x.size()),
      image_(d.size()),
      spare_(d.size()),
      work_(x.size()) {
  bounds.clip(x);
  residual_ = d - product(s, false, x);
  if (std::isnormal(narrow<T>(norm(residual_)))) unit_ = norm(residual_);
  residual_ /= narrow<T>(unit_);
  slope_ = product(s, true, residual_) / narrow<T>(s_norm_);
  find_free();
}

template <class T>
void ProjectedQuasiNewton<T>::find_free() {
  parallel_pieces(x_.size(), [&](Index first, Index count) {
    vectorized([=, x = x_.data(), slope = slope_.data(), free = free_.data(),
                lower = bounds_.lower.data(), upper = bounds_.upper.data()] {
      for (Index j = first; j < first + count; ++j) {
        const T room = slope[j] > 0 ? upper[j] - x[j] : x[j] - lower[j];
        free[j] = room > 0 ? 1 : 0;
      }
    });
  });
  slope_norm_ = std::sqrt(free_product(slope_, slope_));
}

template <class T>
double ProjectedQuasiNewton<T>::free_product(const Vector<T>& x, const Vector<T>& y) const {
  return x.cwiseProduct(free_).dot(y);
}

template <class T>
const Vector<T>& ProjectedQuasiNewton<T>::transformed(const Vector<T>& v) {
  if (!p_) return v;
  Access::multiply<T>(*p_, true, v.data(), work_.data());
  return work_;
}

template <class T>
double ProjectedQuasiNewton<T>::preconditioned_slope_norm() {
  direction_ = slope_.cwiseProduct(free_);
  return unit_ * norm(transformed(direction_));
}

// The two loops of Nocedal (1980), on the free variables.
template <class T>
void ProjectedQuasiNewton<T>::find_direction() {
  for (Pair& pair : pairs_) pair.curvature = free_product(pair.move, pair.change);
  std::erase_if(pairs_, [](const Pair& pair) { return !(pair.curvature > 0); });
  direction_ = slope_.cwiseProduct(free_);
  std::vector<double> amounts;
  for (const Pair& pair : pairs_) {
    amounts.push_back(inner_product(pair.move.data(), direction_.data(), x_.size()) /
                      pair.curvature);
    direction_ -= narrow<T>(amounts.back()) * pair.change.cwiseProduct(free_);
  }
  double scale = 1;
  if (!pairs_.empty()) {
    free_change_ = pairs_[0].change.cwiseProduct(free_);
    scale = pairs_[0].curvature / abs2(norm(transformed(free_change_)));
  }
  if (p_) Access::multiply<T>(*p_, false, transformed(direction_).data(), direction_.data());
  direction_ = narrow<T>(scale) * direction_.cwiseProduct(free_);
  for (std::size_t i = pairs_.size(); i-- > 0;) {
    const Pair& pair = pairs_[i];
    const double excess =
        inner_product(pair.change.data(), direction_.data(), x_.size()) / pair.curvature;
    direction_ += narrow<T>(amounts[i] - excess) * pair.move.cwiseProduct(free_);
  }
}

template <class T>
bool ProjectedQuasiNewton<T>::step() {
  find_direction();
  Pair pair;
  if (pairs_.size() == remembered_pairs) {
    pair = std::move(pairs_.back());
    pairs_.pop_back();
  }

  // Clipping can turn a long step uphill, but not a short one.
  const double x_unit = unit_ / s_norm_;
  Vector<T>& next = work_;
  double fall = 0;
  for (int halvings = 0; !(fall > 0); ++halvings) {
    if (halvings == most_halvings) return false;
    next = (x_ + narrow<T>(std::ldexp(x_unit, -halvings)) * direction_)
               .cwiseMax(bounds_.lower)
               .cwiseMin(bounds_.upper);
    pair.move = (next - x_) / narrow<T>(x_unit);
    fall = inner_product(pair.move.data(), slope_.data(), x_.size());
  }

  pair.change.resize(x_.size());
  image_.setZero();
  Access::fused_step<T>(s_, {narrow<T>(1 / s_norm_), pair.move.data(), 0, image_.data(),
                             pair.change.data(), spare_.data()});
  rescale(1 / s_norm_, pair.change.data(), x_.size());
  const double best = fall / abs2(norm(image_));
  const T length = narrow<T>(best < shortest_for_whole ? best : 1);
  if (length < 1) {
    next = (x_ + length * (next - x_)).cwiseMax(bounds_.lower).cwiseMin(bounds_.upper);
  }
  x_.swap(next);
  add_scaled<T>(-length, image_.data(), residual_.data(), residual_.size());
  add_scaled<T>(-length, pair.change.data(), slope_.data(), slope_.size());
  pairs_.push_front(std::move(pair));
  find_free();
  return true;
}

template class ProjectedQuasiNewton<float>;
template class ProjectedQuasiNewton<double>;

}  // namespace wellposed::detail
