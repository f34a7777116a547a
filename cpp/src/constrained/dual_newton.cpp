#include "constrained/dual_newton.hpp"

#include <algorithm>
#include <cmath>

#include "core/interrupt.hpp"
#include "core/vectors.hpp"
#include "linalg/matrix_product.hpp"

namespace wellposed::detail {
namespace {

// The range of λ/‖C‖ that suits the method. Below it few variables are free, and the steps many.
constexpr double weakest_dual = 3e-4;
constexpr double strongest_dual = 1e100;

/// A last step of this relative size leaves an error near rounding.
constexpr double last_step = 1e-11;

// Without a guess, λ comes down from ‖C‖ by this factor at a time, and each solve on the way ends
// at a step of this relative size.
constexpr double continuation_ratio = 6;
constexpr double rough_step = 0.3;

/// From this many multiply-adds, a change of the free set repays a matrix product's packing.
constexpr Index least_for_product = 50'000;

/// Several times what a solve from nothing takes.
constexpr int most_newton_steps = 150;

// The line search ends when the slope has fallen to this share of the first, or after so many
// tries.
constexpr double slope_left = 0.1;
constexpr int most_line_steps = 30;

}  // namespace

DualNewton::DualNewton(const ScaledMatrices& matrices)
    : m_(matrices), is_free_(m_.columns.cols()), b_(Vector<double>::Zero(m_.columns.rows())) {}

bool DualNewton::solve(const Vector<double>& b, const Vector<double>& prior, double lam,
                       Vector<double>& x) {
  const double scaled = lam / m_.c_unit;
  if (m_.has_l || !(weakest_dual <= scaled && scaled <= strongest_dual)) return false;
  if (2 * heavy_rows(scaled) > x.size()) return false;
  b_.head(b.size()) = b / m_.c_unit;
  x_ = x;
  m_.bounds.clip(x_);
  const bool has_guess =
      (m_.bounds.lower.array() < x_.array() && x_.array() < m_.bounds.upper.array()).any();
  if (!has_guess) {
    x_ = m_.interior;
    const double stages = std::floor(-std::log(scaled) / std::log(continuation_ratio));
    for (double stage = stages; stage > 0; --stage) {
      if (!iterate(prior, scaled * std::pow(continuation_ratio, stage), rough_step)) return false;
    }
  }
  if (!iterate(prior, scaled, last_step)) return false;
  x = x_;
  return true;
}

Index DualNewton::heavy_rows(double lam) const {
  return (m_.tail_norms.array() > light_rows * lam).count();
}

void DualNewton::make_room(Index heavy) {
  if (gram_.size() >= padded(heavy) * heavy) return;
  for (Vector<double>* each : {&gram_, &root_}) each->resize(padded(heavy) * heavy);
}

void DualNewton::reserve() {
  make_room(std::min(b_.size(), m_.columns.cols() / 2));
  for (Vector<double>* each : {&y_, &defect_, &step_, &next_y_}) each->resize(b_.size());
  for (Vector<double>* each : {&x_, &unclipped_, &ahead_}) each->resize(m_.columns.cols());
  changed_.reserve(m_.columns.cols());
  is_reserved_ = true;
}

bool DualNewton::iterate(const Vector<double>& prior, double lam, double tolerance) {
  heavy_ = heavy_rows(lam);
  weight_ = abs2(lam);
  used_ = tolerance < light_rows ? b_.size() : padded(heavy_);
  // The first step finds the y for which the guess has the right free set.
  make_room(heavy_);
  as_matrix(gram_).setZero();
  std::ranges::fill(is_free_, false);
  free_inside();
  if (!factor()) return false;
  for (Index j = 0; j < x_.size(); ++j) {
    if (is_free_[j]) x_[j] = prior[j];
  }
  y_.setZero(b_.size());
  find_step();
  look_ahead(prior);
  y_ = next_y_;
  unclipped_ = ahead_;

  for (int step = 0; step < most_newton_steps; ++step) {
    check_interrupt();
    x_ = unclipped_;
    m_.bounds.clip(x_);
    if (free_inside() && !factor()) return false;
    find_step();
    look_ahead(prior);
    const auto next_x = ahead_.cwiseMax(m_.bounds.lower).cwiseMin(m_.bounds.upper);
    const double change = (next_x - x_).lpNorm<1>();
    const double rounding =
        epsilon<double> * static_cast<double>(x_.size()) * y_.lpNorm<1>() / weight_;
    if (!std::isfinite(change)) return false;
    if (change <= tolerance * x_.lpNorm<1>() + rounding) {
      x_ = next_x;
      return true;
    }
    const double share = search_line();
    y_ += share * step_;
    unclipped_ = (1 - share) * unclipped_ + share * ahead_;
  }
  return false;
}

bool DualNewton::free_inside() {
  changed_.clear();
  for (Index j = 0; j < x_.size(); ++j) {
    const bool is_inside = m_.bounds.lower[j] < x_[j] && x_[j] < m_.bounds.upper[j];
    if (is_inside != static_cast<bool>(is_free_[j])) changed_.push_back(j);
    is_free_[j] = is_inside;
  }
  const auto sign = [&](Index j) { return is_free_[j] ? 1.0 : -1.0; };
  const Index count = std::ssize(changed_);
  if (!is_reserved_ && count * heavy_ * heavy_ >= least_for_product) {
    Matrix<double> plain(heavy_, count), signed_columns(heavy_, count);
    for (Index k = 0; k < count; ++k) {
      plain.col(k) = m_.columns.col(changed_[k]).head(heavy_);
      signed_columns.col(k) = sign(changed_[k]) * plain.col(k);
    }
    serial_product<double>(1, plain, false, MatrixView<double>(signed_columns).transposed(), 1,
                           as_matrix(gram_).topRows(heavy_));
    return true;
  }
  vectorized([&, heavy = heavy_] {
    for (const Index j : changed_) {
      const double* column = m_.columns.col(j).data();
      for (Index k = 0; k < heavy; ++k) {
        const double amount = sign(j) * column[k];
        double* sum = gram_.data() + k * padded(heavy);
        for (Index i = k / lanes<double> * lanes<double>; i < heavy; i += lanes<double>) {
          store(sum + i, load(sum + i) + amount * load(column + i));
        }
      }
    }
  });
  return count > 0;
}

// The factor is lower triangular, and has the reciprocals of its diagonal there.
bool DualNewton::factor() {
  as_matrix(root_) = as_matrix(gram_);
  return vectorized([&, stride = padded(heavy_)] {
    constexpr Index width = lanes<double>;
    for (Index k = 0; k < heavy_; ++k) {
      double* column = root_.data() + k * stride;
      const Index top = k / (2 * width) * (2 * width);
      for (Index i = top; i < stride; i += 2 * width) {  // two sums hide each other's latency
        Pack<double> upper = load(column + i), lower = load(column + i + width);
        for (const double* earlier = root_.data(); earlier < column; earlier += stride) {
          upper -= earlier[k] * load(earlier + i);
          lower -= earlier[k] * load(earlier + i + width);
        }
        store(column + i, upper);
        store(column + i + width, lower);
      }
      const double pivot = column[k] + weight_;
      if (!(pivot > 0)) return false;
      const double scale = 1 / std::sqrt(pivot);
      for (Index i = top; i < stride; i += width) store(column + i, scale * load(column + i));
      column[k] = scale;
    }
    return true;
  });
}

void DualNewton::find_step() {
  defect_ = b_ - y_;
  add_columns<double>(-1, m_.columns.topRows(used_), false, x_.data(), defect_.data());
  step_ = defect_;
  const auto root = as_matrix(root_);
  for (Index k = 0; k < heavy_; ++k) {
    double sum = weight_ * step_[k];
    for (Index i = 0; i < k; ++i) sum -= root(k, i) * step_[i];
    step_[k] = sum * root(k, k);
  }
  for (Index k = heavy_ - 1; k >= 0; --k) {
    double sum = step_[k];
    for (Index i = heavy_ - 1; i > k; --i) sum -= root(i, k) * step_[i];
    step_[k] = sum * root(k, k);
  }
}

void DualNewton::look_ahead(const Vector<double>& prior) {
  next_y_ = y_ + step_;
  ahead_.resize(prior.size());
  column_products<double>(m_.columns.topRows(used_), false, next_y_.data(), ahead_.data());
  ahead_ = prior + ahead_ * (1 / weight_);
}

// The equations are the gradient of a convex function of y, whose slope along the step is piecewise
// linear. This is the secant method on that slope, with bisection when one end stands still.
double DualNewton::search_line() const {
  const double first = -defect_.dot(step_);
  const double curvature = step_.squaredNorm();
  const auto slope = [&](double share) {
    const double* lower = m_.bounds.lower.data();
    const double* upper = m_.bounds.upper.data();
    double sum = 0;
    for (Index j = 0; j < x_.size(); ++j) {
      const double move = ahead_[j] - unclipped_[j];
      sum += move * (clipped(unclipped_[j] + share * move, lower[j], upper[j]) - x_[j]);
    }
    return first + share * curvature + weight_ * sum;
  };
  double low = 0, at_low = first;
  double high = 1, at_high = slope(1);
  if (!(first < 0) || at_high <= -slope_left * first) return 1;
  double share = 1;
  for (int step = 0; step < most_line_steps; ++step) {
    share = std::lerp(low, high, step % 2 == 0 ? at_low / (at_low - at_high) : 0.5);
    const double at_share = slope(share);
    if (std::abs(at_share) <= -slope_left * first) break;
    if (at_share < 0) {
      low = share;
      at_low = at_share;
    } else {
      high = share;
      at_high = at_share;
    }
  }
  return share;
}

}  // namespace wellposed::detail
