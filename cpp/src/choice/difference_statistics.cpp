#include "choice/difference_statistics.hpp"

#include <algorithm>
#include <cmath>

#include "choice/residual_checks.hpp"
#include "core/simd.hpp"

namespace wellposed::detail {
namespace {

// The second difference has the weights 1, −2, 1, and the fourth 1, −4, 6, −4, 1.
constexpr double second_gain = 6;
constexpr double fourth_gain = 70;
constexpr double spike_gain = 36;

/// The variances from the two differences agree within this factor for white noise.
constexpr double floor_agreement = 1.5;

/// Data that are rougher than this, in power, may be rough because A or x is.
constexpr double greatest_floor = 1e-3;

// Gaussian noise has a kurtosis of 3. Noise of 15% makes up about this share of the data's power.
constexpr double greatest_kurtosis = 4;
constexpr double greatest_noise = 0.02;

/// Noise with a correlation of 0.3 between neighbours has this share of its variance in `fourth_`.
constexpr double coloured_share = 0.6;

/// The differences see noise as well as an outlier, so they ask for this share of what the
/// residual's test does.
constexpr double leniency = 0.6;

}  // namespace

template <class T>
DifferenceStatistics::DifferenceStatistics(const T* data, Index size, double length) {
  using R = Real<T>;
  if (size < fewest_to_compare || !std::isnormal(static_cast<R>(length))) return;
  // Real and imaginary parts are differenced side by side.
  constexpr Index step = is_complex<T> ? 2 : 1;
  const R* b = reinterpret_cast<const R*>(data);
  const Index packs = ceil_div(step * (size - 4), Index{lanes<R>});
  const Index last = step * (size - 4) - lanes<R>;
  const auto scale = static_cast<R>(1 / length);
  vectorized([&] {
    Pack<R> seconds{}, fourths{}, peaks{}, quartics{};
    for (Index pack = 0; pack < packs; ++pack) {
      const R* at = b + std::min(pack * lanes<R>, last);  // the last pack overlaps
      const Pack<R> centre = load(at + 2 * step) * scale;
      const Pack<R> inner = (load(at + step) + load(at + 3 * step)) * scale;
      const Pack<R> outer = (load(at) + load(at + 4 * step)) * scale;
      const Pack<R> second = inner - 2 * centre;
      const Pack<R> fourth = outer - 4 * inner + 6 * centre;
      seconds += second * second;
      const Pack<R> square = fourth * fourth;
      fourths += square;
      quartics += square * square;
      peaks = square > peaks ? square : peaks;
    }
    second_ = sum_lanes<R>(seconds);
    fourth_ = sum_lanes<R>(fourths);
    kurtosis_ = sum_lanes<R>(quartics) * static_cast<double>(packs * lanes<R>) / abs2(fourth_);
    for (int lane = 0; lane < lanes<R>; ++lane) spike_ = std::max<double>(spike_, peaks[lane]);
  });
  const double differences = static_cast<double>(packs * lanes<R>) / step;
  second_ /= second_gain * differences;
  fourth_ /= fourth_gain * differences;
  spike_ *= step / spike_gain;
  size_ = static_cast<double>(size);
  length_ = length;
}

bool DifferenceStatistics::has_spike() const {
  return size_ > 0 && spike_ > leniency * outlier_power * (fourth_ - spike_ / size_);
}

bool DifferenceStatistics::shows_white_floor() const {
  return second_ < floor_agreement * fourth_ && fourth_ * size_ < greatest_floor && !has_spike();
}

bool DifferenceStatistics::is_noise_like() const {
  return size_ > 0 && kurtosis_ < greatest_kurtosis && fourth_ * size_ < greatest_noise;
}

bool DifferenceStatistics::suggests_outlier(double residual) const {
  return has_spike() && spike_ > leniency * std::max(outlier_share * abs2(residual / length_),
                                                     negligible_residual / size_);
}

bool DifferenceStatistics::suggests_colour(double residual) const {
  return size_ > 0 && fourth_ * size_ < coloured_share * abs2(residual / length_);
}

#define INSTANTIATE(T) template DifferenceStatistics::DifferenceStatistics(const T*, Index, double);
WELLPOSED_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
