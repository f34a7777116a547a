#include "choice/scene.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

#include "choice/constants.hpp"
#include "core/search.hpp"

namespace wellposed::detail {
namespace {

using Eigen::ArrayXd;
using Eigen::ArrayXXd;

/// ⌊−log₂ σ²⌋, from the exponent's bits.
Index octave_of(double transfer) {
  constexpr std::int64_t exponent_of_half = 1022;
  const std::int64_t exponent = std::bit_cast<std::int64_t>(transfer) >> 52;
  return std::clamp<Index>(exponent_of_half - exponent, 0, transfer_octaves - 1);
}

/// The squared length of the frequency vectors that some axes span, in row-major order.
ArrayXd squared_radii(std::span<const Vector<double>> axes) {
  ArrayXd sums = ArrayXd::Zero(1);
  for (const Vector<double>& axis : axes) {
    ArrayXXd next = axis.array().square().replicate(1, sums.size());
    next.rowwise() += sums.transpose();
    sums = next.reshaped();
  }
  return sums;
}

/// The noise's variance in each ring.
class RingNoise {
 public:
  RingNoise(const SceneCells& cells, const ArrayXXd& power, const ArrayXd& frequency, double white)
      : frequency_(frequency),
        count_(cells.count.colwise().sum()),
        power_((cells.count * power).colwise().sum().transpose() / count_),
        transfer_((cells.count * cells.transfer).colwise().sum().transpose() / count_),
        white_(white),
        noise_(ArrayXd::Constant(count_.size(), white)),
        ceiling_(ArrayXd::Constant(count_.size(), infinity)),
        is_seen_(count_.size(), false) {
    for (Index ring = 1; ring < rings(); ++ring) read_weakest(cells, power, ring);
  }

  /// Whether the blur passes the lowest frequencies best.
  bool is_blur() const {
    return count_.minCoeff() > 0 && transfer_[0] >= transfer_.maxCoeff() * clear_transfer;
  }

  bool contradicts_white(double independent_share) const {
    const ArrayXd law = frequency_.pow(std::clamp(measured_fall(), 0.0, steepest_assumed));
    const ArrayXd needed = scene() * law;
    double lowest = infinity;
    for (Index ring = 1; ring < rings(); ++ring) {
      if (is_seen_[ring] && noise_[ring] > suspicious_noise * white_) return true;
      if (ring < first_below(clear_transfer)) continue;
      lowest = std::min(lowest, law[ring] * power_[ring] / transfer_[ring]);
      const bool stands_out = power_[ring] > suspicious_noise * white_;
      const double by_chance = std::exp(chance_rise / std::sqrt(independent_share * count_[ring]));
      const double allowed = std::max(suspicious_rise, by_chance) * lowest;
      const bool may_be_noise = ceiling_[ring] > (1 - 1 / suspicious_rise) * power_[ring];
      if (!is_seen_[ring] && stands_out && may_be_noise && needed[ring] > allowed) return true;
    }
    return false;
  }

  /// Lowers the scene to what is plausible, and puts the rest of the power down to noise. Noise
  /// found in the first round lowers the scene that the second starts from.
  void separate() {
    const ArrayXd law =
        frequency_.pow(std::clamp(steepening * measured_fall(), 0.0, steepest_imposed));
    for (int round = 0; round < 2; ++round) {
      scene_ = scene();
      double lowest = infinity;
      for (Index ring = 0; ring < rings(); ++ring) {
        if (transfer_[ring] <= clear_transfer) {
          const double tolerance = std::max(1.0, transfer_[ring] / faint_transfer);
          lowest = std::min(lowest, tolerance * scene_[ring] * law[ring]);
        }
        if (!is_seen_[ring]) scene_[ring] = std::min(scene_[ring], lowest / law[ring]);
      }
      double later = 0;
      for (Index ring = rings() - 1; ring >= 0; --ring) {
        const double excess = std::max(noise_[ring], power_[ring] - transfer_[ring] * scene_[ring]);
        later = std::max(later, excess);
        const double inherited = std::min(later, most_inherited * power_[ring]);
        if (!is_seen_[ring]) noise_[ring] = std::max(excess, inherited);
        noise_[ring] = std::min(noise_[ring], ceiling_[ring]);
      }
    }
  }

  /// Wiener's filter factor for a σ² in a ring. It is 1 where the white model holds.
  double factor(Index ring, double transfer) const {
    if (ring == 0 || noise_[ring] <= least_noise_change * white_) return 1;
    return transfer * scene_[ring] / (transfer * scene_[ring] + noise_[ring]);
  }

  double deviation() const { return std::sqrt((noise_ * count_).sum() / count_.sum()); }

 private:
  Index rings() const { return count_.size(); }

  Index first_below(double transfer) const {
    Index ring = 1;
    while (ring + 1 < rings() && transfer_[ring] >= transfer) ++ring;
    return ring;
  }

  ArrayXd scene() const { return (power_ - noise_).max(least_scene_share * power_) / transfer_; }

  /// The exponent at which the scene's power falls, over the last threefold range of frequency that
  /// the blur passes well.
  double measured_fall() const {
    const Index last = std::max<Index>(first_below(faint_transfer), 3);
    const Index first = last / 3;
    ArrayXd x = frequency_.segment(first, last - first + 1).log();
    x -= x.mean();
    const double slope = (x * scene().segment(first, x.size()).log()).sum() / x.square().sum();
    return std::isfinite(slope) ? -slope : 0;
  }

  /// Where σ varies much within a ring, as for motion blur, its weakest coefficients show the
  /// noise.
  void read_weakest(const SceneCells& cells, const ArrayXXd& cell_power, Index ring) {
    const double wanted = std::max(weakest_share * count_[ring], fewest_weakest);
    double count = 0, power = 0, transfer = 0;
    for (Index octave = transfer_octaves - 1; octave >= 0 && count < wanted; --octave) {
      count += cells.count(octave, ring);
      power += cells.count(octave, ring) * cell_power(octave, ring);
      transfer += cells.count(octave, ring) * cells.transfer(octave, ring);
    }
    power /= count;
    const double weakness = transfer / count / transfer_[ring];
    const double leak = weakness * power_[ring];
    if (ring + 1 == rings()) {
      // The corners span many frequencies, so that their own weakest coefficients bound nothing.
      ceiling_[ring] = ceiling_[ring - 1];
    } else if (weakness <= negligible_leak) {
      ceiling_[ring] = std::max(power - leak_margin * leak, white_);
    }
    if (leak >= negligible_leak * power) return;
    noise_[ring] = std::max(white_, std::min(power - leak, power_[ring]));
    is_seen_[ring] = power < power_[ring] / 2;
  }

  const ArrayXd& frequency_;
  ArrayXd count_, power_, transfer_;
  double white_;
  ArrayXd noise_, ceiling_, scene_;
  std::vector<bool> is_seen_;  // whether a ring's noise has been read directly, beneath the scene
};

}  // namespace

bool SceneCells::suits(std::span<const Index> layout) {
  return layout.size() >= 2 && std::ranges::min(layout) >= 2 * fewest_rings;
}

SceneCells::SceneCells(std::span<const Index> layout, const Frequencies& frequencies, Line line,
                       const Vector<double>& copies)
    : copies_(copies) {
  const Index rings = std::clamp(std::ranges::min(layout) / 4, fewest_rings, most_rings);
  const ArrayXd lines = squared_radii(std::span(frequencies).first(frequencies.size() - 1));
  const ArrayXd along = frequencies.back().array().square();
  count.setZero(transfer_octaves, rings + 1);
  transfer = count;
  penalty = count;
  ArrayXXd radii = count;
  cell_.resize(lines.size() * along.size());
  ArrayXd radius(along.size()), transfers(along.size()), penalties(along.size());
  for (Index e = 0; const double across : lines) {
    radius = (along + across).sqrt();
    line(e, transfers, penalties);
    for (Index k = 0; k < along.size(); ++k, ++e) {
      const Index ring =
          std::min(static_cast<Index>(2 * radius[k] * static_cast<double>(rings)), rings);
      const Index cell = ring * transfer_octaves + octave_of(transfers[k]);
      const double copy = copies[copies.size() == 1 ? 0 : k];
      cell_[e] = static_cast<std::uint16_t>(cell);
      count.data()[cell] += copy;
      radii.data()[cell] += copy * radius[k];
      transfer.data()[cell] += copy * transfers[k];
      penalty.data()[cell] += copy * penalties[k];
    }
  }
  constexpr double least_positive = 1e-150;  // keeps quotients and their products finite
  transfer = (transfer / count.max(1.0)).max(least_positive);
  penalty /= count.max(1.0);
  frequency_ = (radii.colwise().sum() / count.colwise().sum().max(1.0)).max(least_positive);
}

std::optional<Tuning> SceneCells::retune(const ArrayXXd& power,
                                         FunctionRef<double(Index)> each_power, Tuning white,
                                         double independent_share) const {
  RingNoise noise(*this, power, frequency_, abs2(white.noise));
  if (!noise.is_blur() || !noise.contradicts_white(independent_share)) return {};
  noise.separate();

  const auto factors = [&](double lam) { return transfer / (transfer + lam * lam * penalty); };
  const ArrayXXd target = factors(white.lam).min(ArrayXXd::NullaryExpr(
      count.rows(), count.cols(),
      [&](Index octave, Index ring) { return noise.factor(ring, transfer(octave, ring)); }));
  const ArrayXXd weight = count * power / transfer;
  const auto distance = [&](double lam) {
    return ((factors(lam) - target).square() * weight).sum();
  };
  // At the σ/l of the first ring, little is left of x beside its mean.
  const double strongest =
      std::sqrt((count * transfer).col(0).sum() / (count * penalty).col(0).sum());
  const Range range{std::max(white.lam, epsilon<double> * strongest), strongest};
  if (!(range.low < range.high && std::isfinite(range.high))) return {};
  const double lam = minimize(distance, range, range).at;
  if (lam < least_lam_change * range.low) return {};

  const ArrayXXd in_peaks = mean_of([&](Index e) {
    const double own = each_power(e);
    return own > peak_power * power.data()[cell_[e]] ? own : 0;
  });
  const ArrayXXd removed = count * (factors(white.lam) - factors(lam)).square();
  if ((removed * in_peaks).sum() > greatest_peak_share * (removed * power).sum()) return {};
  return Tuning{lam, noise.deviation()};
}

}  // namespace wellposed::detail
