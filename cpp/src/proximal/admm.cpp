#include "proximal/admm.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/interrupt.hpp"
#include "core/reductions.hpp"
#include "core/threads.hpp"
#include "core/vectors.hpp"

namespace wellposed::detail {
namespace {

/// Mx overshoots z by this factor, which saves about two steps in five.
constexpr double relaxation = 1.7;

/// Measuring the residuals costs about as much as a step's other passes over memory.
constexpr Index steps_between_checks = 5;

// A ρ changes by the square root of the ratio of its residuals, if that is beyond the first factor,
// and by at most the second. Each change lengthens the wait for the next by the third, so that the
// method converges.
constexpr double least_adjustment = 1.5;
constexpr double greatest_adjustment = 10;
constexpr double patience_growth = 1.3;

// The range of ρ‖M‖², beside the misfit's own at first. Beyond it the linear system would lose one
// of its parts to rounding.
constexpr double least_stiffness = 1e-11;
constexpr double greatest_stiffness = 1e5;

/// Where z or every multiplier is zero at the solution, the residuals are measured beside this
/// share of what x would give.
constexpr double least_scale = 1e-3;

/// After a warm start, so many steps find the multipliers.
constexpr Index held_steps = 5;

/// Entries of each component that are updated together, within the first cache.
constexpr Index piece_length = 256;

/// Turns Mx into the argument v = Mx + u of the proximal map, and keeps a copy in `aim`.
template <class T>
void form_argument(T* image, const T* z, T* aim, Index count) {
  vectorized([=] {
    constexpr auto over = static_cast<Real<T>>(relaxation);
    for (Index i = 0; i < count; ++i) {
      image[i] = z[i] + over * (image[i] - z[i]) + (z[i] - aim[i]);
      aim[i] = image[i];
    }
  });
}

/// Takes the new z, whose multiplier is u = v − z.
template <class T>
void accept(const T* next, T* z, T* aim, Index count) {
  vectorized([=] {
    for (Index i = 0; i < count; ++i) {
      z[i] = next[i];
      aim[i] = next[i] - (aim[i] - next[i]);
    }
  });
}

}  // namespace

template <class T>
Admm<T>::Admm(const NormalSystem<T>& system)
    : system_(system),
      solver_(make_normal_solver(system)),
      rhs_(system.unknowns),
      work_(std::max({system.rows(data_part), system.rows(penalty_part), system.unknowns})) {}

template <class T>
void Admm<T>::begin(AdmmState<T>& state, const ByPart<double>& stiffness, const Vector<T>& x) {
  lacks_multipliers_ = x.size() > 0;
  state.guess = {lacks_multipliers_ ? x : Vector<T>::Zero(system_.unknowns)};
  for (const Part part : all_parts) {
    auto& [term, z, aim] = state.splits[part];
    z.setZero(term ? system_.rows(part) : 0);
    if (term && lacks_multipliers_) system_.multiply(part, false, x.data(), z.data());
    aim = z;
  }
  stiffness_ = stiffness;
  curvature_ = stiffness[data_part] * abs2(system_.norms[data_part]);
  strengths_ = {};
}

template <class T>
typename Admm<T>::Result Admm<T>::run(std::span<AdmmState<T>> states,
                                      const ByPart<double>& strengths, double tolerance,
                                      Index max_iter, FunctionRef<bool()> after_step) {
  // A multiplier grows with its part's strength. If ρ does too, u is still about right.
  for (const Part part : all_parts) {
    if (strengths_[part] > 0 && strengths[part] > 0) {
      stiffness_[part] *= strengths[part] / strengths_[part];
    }
  }
  for (const Part part : all_parts) stiffness_[part] = within_range(part, stiffness_[part]);
  strengths_ = strengths;
  set_weights(states);

  if (std::exchange(lacks_multipliers_, false)) find_multipliers(states[0]);

  double patience = 2 * steps_between_checks;
  Index last_change = 0;
  for (Index step = 1; step <= max_iter; ++step) {
    check_interrupt();
    const bool measures = step % steps_between_checks == 0;
    Residuals found;
    for (AdmmState<T>& state : states) {
      const bool leads = measures && &state == &states[0];
      const double left = update_x(state);
      ByPart<Sizes> sizes;
      for (const Part part : all_parts) sizes[part] = update_split(state, part, leads);
      if (leads) found = residuals(state, sizes, left);
    }
    if (after_step()) return {Stop::callback, step};
    if (!measures) continue;
    if (found.worst <= tolerance) return {Stop::converged, step};
    if (static_cast<double>(step - last_change) >= patience && balance(states, found)) {
      last_change = step;
      patience *= patience_growth;
    }
  }
  return {Stop::max_iter, max_iter};
}

// A guess at x brings no multipliers, and without them the first step would leave it. So for a few
// steps the penalty and the bounds hold their z, and only their u moves.
template <class T>
void Admm<T>::find_multipliers(AdmmState<T>& state) {
  for (Index step = 0; step < held_steps; ++step) {
    update_x(state);
    update_split(state, data_part, false);
    for (const Part part : {penalty_part, bounds_part}) {
      auto& [term, z, aim] = state.splits[part];
      if (!term) continue;
      system_.multiply(part, false, state.guess.x.data(), work_.data());
      aim += z - work_.head(z.size());
    }
  }
}

template <class T>
double Admm<T>::update_x(AdmmState<T>& state) {
  const T* so_far = state.back_projection.size() > 0 ? state.back_projection.data() : nullptr;
  for (const Part part : all_parts) {
    const Vector<T>& aim = state.splits[part].aim;
    if (aim.size() == 0) continue;
    const T* addend = aim.data();
    if (system_.matrices[part]) {
      system_.multiply(part, true, aim.data(), work_.data());
      addend = work_.data();
    }
    parallel_pieces(rhs_.size(), [&](Index first, Index count) {
      vectorized([=, sum = rhs_.data(), weight = narrow<T>(weights_[part])] {
        for (Index i = first; i < first + count; ++i) {
          sum[i] = weight * addend[i] + (so_far ? so_far[i] : T(0));
        }
      });
    });
    so_far = rhs_.data();
  }
  return solver_->solve(rhs_, state.guess, work_);
}

template <class T>
typename Admm<T>::Sizes Admm<T>::update_split(AdmmState<T>& state, Part part, bool measures) {
  typename AdmmState<T>::Split& split = state.splits[part];
  if (!split.term) return {};
  system_.multiply(part, false, state.guess.x.data(), work_.data());
  const Index components = split.term->components();
  const Index stride = split.z.size() / components;
  const auto step = narrow<T>(strengths_[part] / stiffness_[part]);
  const int threads = threads_to_copy(3 * split.z.size());

  std::vector<Sizes> sums(threads);
  parallel(threads, [&](int thread) {
    const Index end = stride * (thread + 1) / threads;
    Matrix<T> old_u(measures ? piece_length : 0, components);
    for (Index first = stride * thread / threads; first < end; first += piece_length) {
      const Index count = std::min(piece_length, end - first);
      const auto of = [&](Vector<T>& all, Index c) {
        return all.segment(first + c * stride, count);
      };
      for (Index c = 0; c < components; ++c) {
        if (measures) old_u.col(c).head(count) = of(split.z, c) - of(split.aim, c);
        form_argument(of(work_, c).data(), of(split.z, c).data(), of(split.aim, c).data(), count);
      }
      split.term->apply_proximal_map({&work_[first], first, count, stride}, step);
      for (Index c = 0; c < components; ++c) {
        if (measures) {
          Sizes& sum = sums[thread];
          const auto u = of(split.aim, c) - of(work_, c);
          sum.z += of(work_, c).squaredNorm();
          sum.u += u.squaredNorm();
          sum.z_change += (of(work_, c) - of(split.z, c)).squaredNorm();
          sum.u_change += (u - old_u.col(c).head(count)).squaredNorm();
        }
        accept(of(work_, c).data(), of(split.z, c).data(), of(split.aim, c).data(), count);
      }
    }
  });
  Sizes total;
  for (const Sizes& sum : sums) {
    total = {total.z + sum.z, total.u + sum.u, total.z_change + sum.z_change,
             total.u_change + sum.u_change};
  }
  return total;
}

// ‖M‖‖v‖ stands in for each ‖Mᴴv‖, which would cost a product.
template <class T>
typename Admm<T>::Residuals Admm<T>::residuals(const AdmmState<T>& state,
                                               const ByPart<Sizes>& sizes, double left) const {
  const double x_norm = norm(state.guess.x);
  require(std::isfinite(x_norm), "the iteration overflowed; check A, and its adjoint");
  const auto pull = [&](Part part, double square) {
    return weights_[part] * system_.norms[part] * std::sqrt(square);
  };
  const auto ratio = [](double a, double b) { return a > 0 ? a / b : 0; };
  double force = abs2(least_scale) * weights_[data_part] * abs2(system_.norms[data_part]) * x_norm;
  for (const Part part : {penalty_part, bounds_part})
    force = std::max(force, pull(part, sizes[part].u));
  // The misfit's multiplier is a residual, which lies where A is weak, so its bound is far too
  // great. It only balances the others, and so they are judged without it if they can be.
  const double greatest_force = std::max(force, pull(data_part, sizes[data_part].u));
  if (!state.splits[penalty_part].term) force = greatest_force;

  Residuals found{.worst = ratio(left, force)};
  for (const Part part : all_parts) {
    const Sizes& own = sizes[part];
    const double size = std::max({std::sqrt(own.z), least_scale * system_.norms[part] * x_norm,
                                  least_scale * std::sqrt(own.u)});
    found.primal[part] = ratio(std::sqrt(own.u_change), size);
    found.dual[part] = ratio(pull(part, own.z_change), part == data_part ? greatest_force : force);
    found.worst = std::max({found.worst, found.primal[part], found.dual[part]});
  }
  return found;
}

template <class T>
bool Admm<T>::balance(std::span<AdmmState<T>> states, const Residuals& found) {
  bool has_changed = false;
  for (const Part part : all_parts) {
    const double wanted = std::sqrt(found.primal[part] / found.dual[part]);
    if (!(wanted > least_adjustment || wanted < 1 / least_adjustment)) continue;
    const double factor = std::clamp(wanted, 1 / greatest_adjustment, greatest_adjustment);
    const double stiffness = within_range(part, factor * stiffness_[part]);
    if (stiffness == stiffness_[part]) continue;
    // The true multiplier ρu stays as it is.
    const double shrinkage = stiffness_[part] / stiffness;
    for (AdmmState<T>& state : states) {
      auto& split = state.splits[part];
      combine(1 - shrinkage, split.z.data(), shrinkage, split.aim.data(), split.z.size());
    }
    stiffness_[part] = stiffness;
    has_changed = true;
  }
  if (has_changed) set_weights(states);
  return has_changed;
}

template <class T>
double Admm<T>::within_range(Part part, double stiffness) const {
  const double unit = curvature_ / abs2(system_.norms[part]);
  return std::clamp(stiffness, least_stiffness * unit, greatest_stiffness * unit);
}

template <class T>
void Admm<T>::set_weights(std::span<AdmmState<T>> states) {
  const ByPart<double> before = weights_;
  for (const Part part : all_parts) {
    weights_[part] = states[0].splits[part].term ? stiffness_[part] : strengths_[part];
  }
  for (AdmmState<T>& state : states) state.guess.image.resize(0);
  if (weights_ != before) solver_->set_weights(weights_);
}

#define INSTANTIATE(T) template class Admm<T>;
WELLPOSED_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
