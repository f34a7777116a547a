#include "constrained/normal_active_set.hpp"

#include <algorithm>
#include <cmath>

#include "core/interrupt.hpp"
#include "core/simd.hpp"
#include "core/vectors.hpp"

namespace wellposed::detail {
namespace {

// The range of λ‖L‖/‖C‖ in which H keeps at least six digits. Without L, a large λ does no harm
// until its square overflows.
constexpr double weakest_normal = 1e-5;
constexpr double strongest_normal = 1e3;
constexpr double strongest_plain = 1e100;

/// At a weaker λ, a solution counts only if it leaves this share of b unfitted. Then the slopes
/// that matter are far above their rounding errors.
constexpr double least_unfitted = 1e-4;

/// A variable whose column has less than this share of its squared length outside the span of the
/// free ones cannot be told from them.
constexpr double least_pivot = 1e-13;

/// A slope below this, relative to the terms of the residual, is rounding error.
constexpr double slope_error = 4 * epsilon<double>;

// A correction of this relative size leaves an error of about its square. If so many corrections
// in a row are larger, they are not converging.
constexpr double final_correction = 1e-7;
constexpr int most_corrections = 5;

/// Far more rounds than a problem takes, unless rounding errors make it cycle.
Index most_rounds(Index unknowns) { return 50 + 3 * unknowns; }

}  // namespace

NormalActiveSet::NormalActiveSet(const ScaledMatrices& matrices, Index most_free)
    : m_(matrices),
      most_free_(most_free),
      x_(m_.columns.cols()),
      b_(Vector<double>::Zero(m_.columns.rows())),
      descent_(x_.size()),
      lengths_(x_.size()),
      violation_(Vector<double>::Zero(x_.size() + 2)),
      is_free_(x_.size()) {}

bool NormalActiveSet::solve(const Vector<double>& b, const Vector<double>& prior, double lam,
                            Vector<double>& x) {
  const double scaled = lam / m_.c_unit * m_.l_unit;
  if (!(scaled <= (m_.has_l ? strongest_normal : strongest_plain))) return false;
  b_.head(b.size()) = b / m_.c_unit;
  // Without a firm penalty the solution may not be unique, and must not depend on the guess.
  const bool is_weak = scaled < weakest_normal;
  const bool goes_on = !is_weak && abs2(scaled) == weight_ && x == x_;
  const bool is_solved =
      (goes_on || begin_at(is_weak ? prior : x, abs2(scaled))) && minimize(prior);
  if (!is_solved || (is_weak && !(residual_.lpNorm<1>() > least_unfitted * b_.lpNorm<1>()))) {
    weight_ = unknown;
    return false;
  }
  x = x_;
  return true;
}

bool NormalActiveSet::begin_at(const Vector<double>& x, double weight) {
  weight_ = weight;
  x_ = x;
  m_.bounds.clip(x_);
  w_.topLeftCorner(free_count(), free_count()).setZero();
  free_.clear();
  for (Index j = 0; j < x_.size(); ++j) {
    lengths_[j] = std::sqrt(abs2(m_.lengths[j]) + weight * m_.penalty(j, j));
    is_free_[j] = false;
  }
  for (Index j = 0; j < x_.size(); ++j) {
    const bool is_inside = m_.bounds.lower[j] < x_[j] && x_[j] < m_.bounds.upper[j];
    if (is_inside && !release(j)) return false;
  }
  return true;
}

bool NormalActiveSet::minimize(const Vector<double>& prior) {
  find_descent(prior);
  descend();
  int corrections = 0;
  for (Index round = 0; round < most_rounds(x_.size()); ++round) {
    check_interrupt();
    find_descent(prior);
    list_candidates();
    for (const Index variable : candidates_) {
      if (!release(variable)) return false;
    }
    const Move move = descend();
    if (!std::isfinite(move.length)) return false;
    if (!candidates_.empty() || move.met_bound) {
      if (move.length == 0 && !candidates_.empty()) return false;
      corrections = 0;
    } else if (move.length <= final_correction * x_.lpNorm<1>()) {
      return true;
    } else if (++corrections == most_corrections) {
      return false;
    }
  }
  return false;
}

void NormalActiveSet::find_descent(const Vector<double>& prior) {
  residual_ = b_;
  for (Index k = 0; k < free_count(); ++k) first_[k] = x_[free_[k]];
  add_columns<double>(-1, free_columns_.leftCols(free_count()), false, first_.data(),
                      residual_.data());
  for (Index j = 0; j < x_.size(); ++j) {
    if (x_[j] == 0 || is_free_[j]) continue;
    add_scaled(-x_[j], m_.columns.col(j).data(), residual_.data(), residual_.size());
  }
  column_products<double>(m_.columns, false, residual_.data(), descent_.data());
  if (!m_.has_l) {
    descent_ -= weight_ * (x_ - prior);
    return;
  }
  change_ = x_ - prior;
  for (Index j = 0; j < x_.size(); ++j) {
    if (change_[j] == 0) continue;
    const auto& [first, values] = m_.penalty_columns[j];
    descent_.segment(first, values.size()) -= (weight_ * change_[j]) * values;
  }
}

// Neighbouring columns are much alike, and freeing one often satisfies the others. So of a run of
// held variables that would lower the objective, only the steepest is a candidate.
void NormalActiveSet::list_candidates() {
  const double least = slope_error * (b_.lpNorm<1>() + lengths_.dot(x_.cwiseAbs()));
  double* violation = violation_.data() + 1;  // with a zero beyond each end
  vectorized([&, n = x_.size()] {
    const double *x = x_.data(), *descent = descent_.data(), *lengths = lengths_.data();
    const double *lower = m_.bounds.lower.data(), *upper = m_.bounds.upper.data();
    for (Index j = 0; j < n; ++j) {
      const double up = x[j] < upper[j] ? descent[j] : 0;
      const double down = x[j] > lower[j] ? -descent[j] : 0;
      violation[j] = (up > down ? up : down) / lengths[j];
    }
  });
  for (const Index j : free_) violation[j] = 0;
  candidates_.clear();
  for (Index j = 0; j < x_.size(); ++j) {
    if (violation[j] > least && !(violation[j] <= violation[j - 1]) &&
        !(violation[j] < violation[j + 1])) {
      candidates_.push_back(j);
    }
  }
}

/// Moves to the minimum over the free variables, and holds those that meet a bound on the way.
NormalActiveSet::Move NormalActiveSet::descend() {
  if (free_.empty()) return {};
  const Index height = padded(free_count());
  first_.head(height).setZero();
  for (Index k = 0; k < free_count(); ++k) first_[k] = descent_[free_[k]];
  column_products<double>(inverse_root(free_count()), false, first_.data(), second_.data());
  step_.head(height).setZero();
  add_columns<double>(1, inverse_root(free_count()), false, second_.data(), step_.data());

  Move move;
  while (true) {
    double share = 1;
    double stop = 0;
    Index blocked = -1;
    for (Index k = 0; k < free_count(); ++k) {
      const Index j = free_[k];
      const double goal = x_[j] + share * step_[k];
      if (m_.bounds.lower[j] <= goal && goal <= m_.bounds.upper[j]) continue;
      stop = step_[k] < 0 ? m_.bounds.lower[j] : m_.bounds.upper[j];
      share = (stop - x_[j]) / step_[k];
      blocked = k;
    }
    for (Index k = 0; k < free_count(); ++k) {
      const Index j = free_[k];
      x_[j] = std::clamp(x_[j] + share * step_[k], m_.bounds.lower[j], m_.bounds.upper[j]);
      move.length += std::abs(share * step_[k]);
      step_[k] *= 1 - share;
    }
    if (blocked < 0) return move;
    x_[free_[blocked]] = stop;
    move.met_bound = true;
    hold(blocked);
  }
}

// For the new column h of H and w = Wᵀh, W gains the column [−Ww; 1] / √(Hⱼⱼ − ‖w‖²).
bool NormalActiveSet::release(Index variable) {
  if (free_count() == most_free_) return false;
  make_room();
  const Index count = free_count();
  first_.head(padded(count)).setZero();
  column_products<double>(free_columns_.leftCols(count), false, m_.columns.col(variable).data(),
                          first_.data());
  for (Index k = 0; k < count && m_.has_l; ++k) {
    first_[k] += weight_ * m_.penalty(free_[k], variable);
  }
  column_products<double>(inverse_root(count), false, first_.data(), second_.data());
  const double pivot = abs2(lengths_[variable]) - second_.head(count).squaredNorm();
  if (!(pivot > least_pivot * abs2(lengths_[variable]))) return false;
  const double scale = 1 / std::sqrt(pivot);
  add_columns<double>(-scale, inverse_root(count), false, second_.data(), w_.col(count).data());
  w_(count, count) = scale;
  free_columns_.col(count) = m_.columns.col(variable);
  free_.push_back(variable);
  is_free_[variable] = true;
  return true;
}

// A reflection from the right gathers the variable's row of W in the last column, and both go.
void NormalActiveSet::hold(Index place) {
  const Index last = free_count() - 1;
  const Index height = padded(last + 1);
  auto row = second_.head(last + 1);
  row = w_.row(place).head(last + 1).transpose();
  double* image = first_.data();  // W·row, which is the variable's column of the inverse
  first_.head(height).setZero();
  add_columns<double>(1, inverse_root(last + 1), false, row.data(), image);
  // What is left of the step, now that this variable cannot move.
  add_scaled(-step_[place] / image[place], image, step_.data(), height);

  const double length = std::copysign(row.norm(), row[last]);
  add_scaled(length, w_.col(last).data(), image, height);
  const double factor = -1 / (length * (row[last] + length));
  vectorized([&, stride = w_.rows()] {
    for (Index k = 0; k < last; ++k) {
      double* column = w_.data() + k * stride;
      const double amount = factor * row[k];
      for (Index i = 0; i < height; i += lanes<double>) {
        store(column + i, load(column + i) + amount * load(image + i));
      }
      column[place] = column[last];
      column[last] = 0;
    }
  });
  w_.col(last).head(height).setZero();
  step_[place] = step_[last];
  free_columns_.col(place) = free_columns_.col(last);
  is_free_[free_[place]] = false;
  free_[place] = free_[last];
  free_.pop_back();
}

void NormalActiveSet::reserve() {
  grow_to(padded(x_.size()));
  for (std::vector<Index>* each : {&free_, &candidates_}) each->reserve(x_.size());
  residual_.resize(b_.size());
  change_.resize(x_.size());
}

void NormalActiveSet::make_room() {
  const Index count = free_count();
  constexpr Index first_room = 64;
  if (count >= w_.cols())
    grow_to(padded(std::min(x_.size(), std::max(first_room, count + count / 2))));
}

void NormalActiveSet::grow_to(Index room) {
  check_interrupt();
  Matrix<double> wider = Matrix<double>::Zero(room, room);
  wider.topLeftCorner(w_.rows(), w_.cols()) = w_;
  w_ = std::move(wider);
  free_columns_.conservativeResize(m_.columns.rows(), room);
  for (Vector<double>* each : {&step_, &first_, &second_}) each->setZero(room);
}

MatrixView<double> NormalActiveSet::inverse_root(Index columns) const {
  return {w_.data(), padded(columns), columns, 1, w_.rows()};
}

}  // namespace wellposed::detail
