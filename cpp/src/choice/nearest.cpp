#include "choice/nearest.hpp"

#include <cmath>

#include "core/lane_math.hpp"

namespace wellposed::detail {
namespace {

/// The walk multiplies μ = λᵖ by this. D has no dip that is much narrower.
constexpr float walk_ratio = 4;

/// After a step of Newton's method that is this short in log μ, its error is about the square.
constexpr float last_newton_step = 2e-3f;

/// Bisection alone would get there in fewer.
constexpr int most_newton_steps = 16;

/// D for the filters fᵢ = dᵢ/(dᵢ + μ), in the lanes of one register.
template <class At, class Entry>
class Distance {
  using Floats = NumbersOf<At>;

 public:
  WELLPOSED_INLINE Distance(At at, Index size, const Entry* d, const Entry* weight,
                            const FloatRow* powers, const FloatRow* target, FloatRow* terms)
      : at_(at), size_(size), d_(d), target_(target), terms_(terms) {
    // The terms span some sixty decades, so their sum is put near the top of the range.
    constexpr float top = 1e30f, least_sum = 1e-8f;
    Floats sum{};
    for (Index i = 0; i < size; ++i) sum += at(powers[i]) * at(weight[i]);
    const Floats scale = top / greater(sum, Floats{} + least_sum);
    for (Index i = 0; i < size; ++i) at(terms[i]) = at(powers[i]) * at(weight[i]) * scale;
  }

  /// How many terms to keep instead.
  WELLPOSED_INLINE Floats best_truncation() const {
    Floats best{}, excess{};  // of D at this k over its least so far
    for (Index i = 0; i < size_; ++i) {
      excess += term(i) * (rejected(i) - kept(i));
      best = excess < 0 ? Floats{} + static_cast<float>(i + 1) : best;
      excess = greater(excess, Floats{});
    }
    return best;
  }

  /// The best μ of a walk each way from the target's transition. The terms that are rejected too
  /// much only grow with μ, and the others only as it falls. So once either kind alone exceeds a
  /// distance already seen, the walk need go no further that way.
  WELLPOSED_INLINE Floats walk(Floats lowest, Floats highest) const {
    Floats start = at_(d_[size_ - 1]);
    for (Index i = size_ - 1; i >= 0; --i) start = rejected(i) >= 0.5f ? at_(d_[i]) : start;

    Floats best = start, least = Floats{} + greatest_float;
#pragma GCC unroll 2
    for (const bool is_rising : {true, false}) {
      const float ratio = is_rising ? walk_ratio : 1 / walk_ratio;
      for (Floats mu = is_rising ? start : start * ratio;;) {
        // The terms that go on growing in this direction, and the whole of D.
        Floats growing{}, whole{};
        for (Index i = 0; i < size_; ++i) {
          const Floats gap = filtered(i, mu).gap, weighted = term(i) * gap;
          whole += weighted * gap;
          growing += weighted * (is_rising ? greater(gap, Floats{}) : lesser(gap, Floats{}));
        }
        best = whole < least ? mu : best;
        least = lesser(least, whole);
        const Floats room = lesser(least - growing, is_rising ? highest - mu : mu - lowest);
        if (!any_positive(room)) break;
        mu = room > 0 ? greater(lesser(mu * ratio, highest), lowest) : mu;
      }
    }
    return best;
  }

  /// The zero of dD/d log μ within a step of the walk, by Newton's method with a bracket.
  WELLPOSED_INLINE Floats refine(Floats start) const {
    Floats t{}, high = Floats{} + std::log(walk_ratio), low = -high;
    Floats is_open = Floats{} + 1;
    for (int step = 0; step < most_newton_steps && any_positive(is_open); ++step) {
      const Floats mu = start * exp_lanes(t);
      Floats slope{}, curvature{};
      for (Index i = 0; i < size_; ++i) {
        const auto [f, g, gap] = filtered(i, mu);
        const Floats change = term(i) * (f * g);  // dg/d log μ = fg
        slope += change * gap;
        curvature += change * (f * g + gap * (f - g));
      }
      high = slope > 0 ? t : high;
      low = slope > 0 ? low : t;
      const Floats newton = t - slope / greater(curvature, Floats{} + least_float);
      const Floats next = lesser(newton - low, high - newton) >= 0 ? newton : (low + high) / 2;
      const Floats move = is_open > 0 ? next - t : Floats{};
      t += move;
      is_open = magnitude(move) - last_newton_step;
    }
    return start * exp_lanes(t);
  }

 private:
  struct Filtered {
    Floats f, g;
    Floats gap;  // how much more it rejects than the target
  };

  WELLPOSED_INLINE Filtered filtered(Index i, Floats mu) const {
    const Floats d = at_(d_[i]), inverse = 1 / (mu + d), f = d * inverse, g = mu * inverse;
    // The lesser of f and g has kept its digits.
    return {f, g, g < f ? g - rejected(i) : kept(i) - f};
  }

  WELLPOSED_INLINE Floats kept(Index i) const { return at_(target_[i]); }
  WELLPOSED_INLINE Floats rejected(Index i) const { return at_(target_[size_ + i]); }
  WELLPOSED_INLINE Floats term(Index i) const { return at_(terms_[i]); }

  At at_;
  Index size_;
  const Entry* d_;
  const FloatRow *target_, *terms_;
};

}  // namespace

DoubleRow nearest_parameter(const Spectra& spectra, Filter filter, Queue columns,
                            const FloatRow* target, TileRows<float>& work) {
  const Index n = spectra.size(), count = std::ssize(columns);
  const FloatRow* powers = spectra.rounded_powers().gather(columns);
  FloatRow found, *terms = work.reserve(n);
  spectra.with_rounded(columns, [&](const auto& values) {
    for_lanes<float>(count, [&, d = values.powers(filter)](auto at) WELLPOSED_INLINE_LAMBDA {
      const Distance distance(at, n, d, values.weight, powers, target, terms);
      if (filter == Filter::truncated) {
        at(found) = distance.best_truncation();
        return;
      }
      // At the one end every filter factor is 1 to rounding error, and at the other x is 0 to eight
      // digits.
      constexpr auto tiny = static_cast<float>(negligible_lam);
      const auto mu = distance.refine(distance.walk(tiny * tiny * at(d[n - 1]), at(d[0]) / tiny));
      at(found) = filter == Filter::damped ? mu : square_root(mu);
    });
  });
  DoubleRow parameters = spectra.centres(columns);
  for (Index lane = 0; lane < count; ++lane) {
    parameters[lane] = found[lane] * (filter == Filter::truncated ? 1 : parameters[lane]);
  }
  return parameters;
}

}  // namespace wellposed::detail
