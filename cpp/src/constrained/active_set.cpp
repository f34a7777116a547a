#include "constrained/active_set.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/interrupt.hpp"
#include "core/reductions.hpp"
#include "core/vectors.hpp"
#include "linalg/dense.hpp"

namespace wellposed::detail {
namespace {

// The columns have about unit length. One is safely independent of the free ones if it has the
// first length outside their span, and not at all if it has less than the second.
constexpr double safely_independent = 1e-8;
constexpr double least_independent = 200 * epsilon<double>;

/// A slope of the residual below this is rounding error.
constexpr double least_slope = 8 * epsilon<double>;

/// Ten times Lawson and Hanson's limit, with some more for tiny problems.
Index most_releases(Index unknowns) { return 100 + 30 * unknowns; }

}  // namespace

ActiveSet::ActiveSet(const Matrix<double>& m, const Vector<double>& d, const Vector<double>& guess,
                     Begin begin)
    : order_(first_integers(m.cols())), scale_(m.cols()), x_(m.cols()) {
  Matrix<double> scaled(m.rows(), size() + 1);
  for (Index j = 0; j < size(); ++j) {
    scale_[j] = power_of_two_near(norm(m.col(j)));
    scaled.col(j) = m.col(j) / scale_[j];
  }
  scaled.col(size()) = d;
  x_ = guess.cwiseProduct(scale_);
  if (begin == Begin::all_held) {
    w_ = scaled;
    return;
  }
  const Index height = std::min(m.rows(), size());
  w_ = (m.isUpperTriangular(0) ? scaled : Qr<double>(std::move(scaled)).r()).topRows(height);
  while (free_ < height && std::abs(w_(free_, free_)) > safely_independent) ++free_;
}

Vector<double> ActiveSet::x() const { return x_.cwiseQuotient(scale_); }

bool ActiveSet::solve(const Bounds<double>& bounds) {
  const Bounds<double> before = std::exchange(
      bounds_, {bounds.lower.cwiseProduct(scale_), bounds.upper.cwiseProduct(scale_)});
  for (Index k = free_; k < size() && !before.empty(); ++k) {  // held variables follow their bound
    if (const Index j = order_[k]; x_[j] == before.lower[j]) x_[j] = bounds_.lower[j];
  }
  bounds_.clip(x_);
  settle(std::exchange(is_guess_good_, false));
  for (Index step = 0; step < most_releases(size()); ++step) {
    if (!release_one()) return true;
    settle(true);
  }
  return false;
}

/// Qᵀd, less what the held variables contribute.
Vector<double> ActiveSet::right_side() const {
  Vector<double> c = w_.col(size());
  for (Index k = free_; k < size(); ++k) {
    if (const double value = x_[order_[k]]; value != 0) c -= value * w_.col(k);
  }
  return c;
}

/// Moves to the minimum over the free variables, and holds those that meet a bound on the way.
/// Unless it must keep descending, it holds all that would cross one at once.
void ActiveSet::settle(bool keep_descending) {
  while (true) {
    check_interrupt();
    Vector<double> goal = right_side();
    for (Index k = free_ - 1; k >= 0; --k) {
      const Index later = free_ - k - 1;
      goal[k] =
          (goal[k] - w_.row(k).segment(k + 1, later).dot(goal.segment(k + 1, later))) / w_(k, k);
    }
    Vector<double> reach(free_), stop(free_);  // how far each may go towards its goal, and where
    for (Index k = 0; k < free_; ++k) {
      const Index j = order_[k];
      stop[k] = std::clamp(goal[k], bounds_.lower[j], bounds_.upper[j]);
      reach[k] = stop[k] == goal[k] ? infinity : (stop[k] - x_[j]) / (goal[k] - x_[j]);
    }
    const double step = keep_descending && free_ > 0 ? std::min(1.0, reach.minCoeff()) : 1;
    std::vector<bool> leaving(free_);
    for (Index k = 0; k < free_; ++k) {
      double& value = x_[order_[k]];
      leaving[k] = reach[k] <= step;
      value = leaving[k] || step == 1 ? stop[k] : value + step * (goal[k] - value);
    }
    bounds_.clip(x_);
    if (std::ranges::count(leaving, true) == 0) return;
    hold(leaving);
  }
}

/// Frees the held variable that lowers the residual most, if any does by more than rounding error.
bool ActiveSet::release_one() {
  const Index rows = w_.rows() - free_;
  const Index held = size() - free_;
  const Vector<double> c = right_side();
  const double residual = norm(c.tail(rows));
  const double unit = norm(c) + norm(x_);
  if (residual == 0) return false;
  Vector<double> slope = Vector<double>::Zero(held);
  Vector<double> fresh = slope;
  for (Index i = free_; i < w_.rows(); ++i) {
    const auto row = as_vector(&w_(i, free_), held);
    add_scaled(c[i] / residual, row.data(), slope.data(), held);
    fresh += row.cwiseAbs2();  // what each column has that the free ones lack
  }
  Index best = -1;
  double best_gain = 2 * epsilon<double> * unit / residual;
  for (Index k = 0; k < held; ++k) {
    const Index j = order_[free_ + k];
    if (fresh[k] < abs2(least_independent) || std::abs(slope[k]) < least_slope) continue;
    const double gain = std::abs(slope[k]) / std::sqrt(fresh[k]);
    if (gain > best_gain && bounds_.allows(j, x_[j], slope[k])) {
      best = free_ + k;
      best_gain = gain;
    }
  }
  if (best >= 0) release(best);
  return best >= 0;
}

void ActiveSet::release(Index column) {
  w_.col(free_).swap(w_.col(column));
  std::swap(order_[free_], order_[column]);
  reflect(free_, w_.rows() - free_);
  ++free_;
}

void ActiveSet::release_inside(const Bounds<double>& bounds) {
  for (Index k = free_; k < size(); ++k) {
    const Index j = order_[k];
    const double value = x_[j] / scale_[j];
    const bool is_inside = bounds.lower[j] < value && value < bounds.upper[j];
    if (is_inside && w_.col(k).tail(w_.rows() - free_).norm() >= least_independent) release(k);
  }
  is_guess_good_ = true;
}

void ActiveSet::hold(const std::vector<bool>& leaving) {
  std::vector<Index> source = first_integers(free_);
  const Index first = std::ranges::find(leaving, true) - leaving.begin();
  const Index staying =
      std::stable_partition(source.begin(), source.end(), [&](Index k) { return !leaving[k]; }) -
      source.begin();
  const auto rearrange = [&](auto* entries, auto& spare) {
    spare.assign(entries + first, entries + free_);
    for (Index k = first; k < free_; ++k) entries[k] = spare[source[k] - first];
  };
  std::vector<double> row;
  for (Index i = 0; i < free_; ++i) rearrange(&w_(i, 0), row);
  std::vector<Index> variables;
  rearrange(order_.data(), variables);
  free_ = staying;
  for (Index k = first; k < free_; ++k) reflect(k, source[k] - k + 1);
}

/// Clears a column below its diagonal, where it has `height` − 1 entries, by a reflection.
void ActiveSet::reflect(Index column, Index height) {
  Vector<double> v = w_.col(column).segment(column, height);
  const double length = std::copysign(norm(v), v[0]);
  v[0] += length;
  const Index width = w_.cols() - column;
  const auto row = [&](Index i) { return &w_(column + i, column); };
  Vector<double> sum = Vector<double>::Zero(width);
  add_columns<double>(1, {row(0), width, height, 1, w_.cols()}, false, v.data(), sum.data());
  for (Index i = 0; i < height; ++i) {
    add_scaled(-v[i] / (length * v[0]), sum.data(), row(i), width);
    row(i)[0] = i == 0 ? -length : 0;
  }
}

}  // namespace wellposed::detail
