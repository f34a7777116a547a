#include "choice/measured_scene.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numbers>

#include "choice/choose.hpp"
#include "choice/constants.hpp"
#include "choice/scene.hpp"
#include "core/interrupt.hpp"
#include "core/reductions.hpp"
#include "operators/impulse.hpp"
#include "transforms/fourier_transform.hpp"

namespace wellposed::detail {
namespace {

/// The central part of a row-major array, and as many like it as it takes to cover the array.
struct Crop {
  explicit Crop(std::span<const Index> whole) : places{0}, shifts{0}, window{1}, lag_window{1} {
    const double longest = std::pow(most_scene_entries, 1 / static_cast<double>(whole.size()));
    for (const Index n : whole) {
      const Index side = std::min<Index>(n, std::lround(longest));
      layout.push_back(side);
      offset = offset * n + 1 + side / 16;
      Vector<double>& axis = frequencies.emplace_back(side);
      for (Index k = 0; k < side; ++k) {
        axis[k] = static_cast<double>(std::min(k, side - k)) / static_cast<double>(side);
      }
      extend(n, side);
    }
  }

  template <class T>
  Vector<Complex> of(const Vector<T>& array, Index shift = 0) const {
    return Vector<Complex>::NullaryExpr(std::ssize(places),
                                        [&](Index i) { return Complex(array[places[i] + shift]); });
  }

  std::vector<Index> layout, places;
  std::vector<Index> shifts;  ///< From the central part to each of those.
  std::vector<double> window;
  /// The window's autocorrelation, about the centre. It smears σ² as the window smears the data's
  /// power, which would otherwise pass for noise at the zeros of σ.
  std::vector<double> lag_window;
  Frequencies frequencies;
  Index offset = 0;  // from the centre to a point that differs along every axis

 private:
  void extend(Index n, Index side) {
    Vector<double> fade(side), overlap(side);
    for (Index k = 0; k < side; ++k) {
      const double inward =
          (static_cast<double>(std::min(k, side - 1 - k)) + 0.5) / static_cast<double>(side);
      fade[k] = abs2(std::sin(std::numbers::pi / 2 * std::min(inward / taper_share, 1.0)));
    }
    const Index first = (n - side) / 2;
    for (Index k = 0; k < side; ++k) {
      const Index shared = side - std::abs(first + k - n / 2);
      overlap[k] = fade.head(shared).dot(fade.tail(shared)) / fade.squaredNorm();
    }
    const Index count = ceil_div(n, side);
    for (const Index shift : std::exchange(shifts, {})) {
      for (Index i = 0; i < count; ++i) {
        shifts.push_back(shift * n + i * (n - side) / std::max<Index>(count - 1, 1) - first);
      }
    }
    const std::vector<double> lags = std::exchange(lag_window, {});
    const std::vector<Index> before = std::exchange(places, {});
    const std::vector<double> weights = std::exchange(window, {});
    for (std::size_t i = 0; i < before.size(); ++i) {
      for (Index k = 0; k < side; ++k) {
        places.push_back(before[i] * n + first + k);
        lag_window.push_back(lags[i] * overlap[k]);
        window.push_back(weights[i] * fade[k]);
      }
    }
  }
};

/// Relative to the square of some unit, and averaged over the parts as in Welch's method.
struct Powers {
  Vector<double> at_frequencies;  ///< Of a part less its mean. White noise has its variance.
  double of_mean = 0;             ///< The square of that mean.
};

template <class T>
Powers windowed_power(const Vector<T>& b, const Crop& crop, const FourierTransform& transform,
                      double unit) {
  const auto window = as_vector(crop.window.data(), std::ssize(crop.window));
  const double share = 1 / static_cast<double>(crop.shifts.size());
  Powers powers{Vector<double>::Zero(window.size())};
  for (const Index shift : crop.shifts) {
    check_interrupt();
    Vector<Complex> data = crop.of(b, shift) / unit;
    const Complex mean = data.mean();
    data.array() -= mean;
    powers.at_frequencies +=
        share / window.squaredNorm() * periodogram(transform, data.cwiseProduct(window));
    powers.of_mean += share * abs2(mean);
  }
  return powers;
}

/// What the default rule would choose if the noise were white.
Report choose_for_white(const SceneCells& cells, const Eigen::ArrayXXd& power, double noise,
                        bool is_complex) {
  std::map<long, Eigen::Array4d> bins;  // the count, and the sums of σ/l, 1/l² and the power
  for (Index cell = 0; cell < cells.count.size(); ++cell) {
    if (cells.count(cell) == 0 || !(cells.penalty(cell) > 0)) continue;
    const double gamma = std::sqrt(cells.transfer(cell) / cells.penalty(cell));
    const long bin = std::lround(-bins_per_octave * std::log2(gamma));
    bins.try_emplace(bin, Eigen::Array4d::Zero()).first->second +=
        cells.count(cell) * Eigen::Array4d(1, gamma, 1 / cells.penalty(cell), power(cell));
  }
  std::vector<double> counts, gammas, gains, amplitudes;
  for (const auto& [bin, sums] : bins) {
    counts.push_back(sums[0]);
    gammas.push_back(sums[1] / sums[0]);
    gains.push_back(std::sqrt(sums[2] / sums[0]));
    amplitudes.push_back(std::sqrt(sums[3]));
  }
  const SingularValues values(gammas, counts, gains);
  const RuleContext context{
      .data = values.total_count, .is_complex = is_complex, .may_be_coloured = false};
  return choose_lam(rules::Auto{}, values, context, amplitudes.data(), 0, noise);
}

/// The sums over all frequencies of Tikhonov's filter factors f, and of (1 − f)²·power.
std::array<double, 2> filter_sums(const Vector<double>& transfer, const Vector<double>& penalty,
                                  const Vector<double>& powers, double lam) {
  const Eigen::ArrayXd damping = abs2(lam) * penalty.array();
  const Eigen::ArrayXd rejected =
      damping / (transfer.array() + damping).max(std::numeric_limits<double>::min());
  return {(1 - rejected).sum(), (rejected.square() * powers.array()).sum()};
}

}  // namespace

template <class T>
MeasuredScene measure_scene(const Operator<T>& a, const Operator<T>* l, const Vector<T>& b,
                            std::span<const Index> layout, double noise_std) {
  if (!SceneCells::suits(layout) || size_of(layout) != a.rows()) return {};
  const Crop crop(layout);
  const auto back_project = [&](Index place) -> Vector<T> {
    return product(a, true, Vector<T>(Vector<T>::Unit(a.rows(), place)));
  };
  const Index centre = centre_of(layout);
  const Vector<T> spread = back_project(centre);
  const double gain = norm(spread);
  if (!std::isnormal(static_cast<Real<T>>(gain))) return {};
  const auto project = [&](const Vector<T>& x) -> Vector<T> {
    const T scale = narrow<T>(1 / gain);
    return product(a, false, Vector<T>(scale * x)) * scale;
  };
  const Vector<T> response = project(spread);
  const Vector<T> moved = project(back_project(centre + crop.offset));
  if (!is_shifted_copy(response, moved, crop.offset)) return {};

  // The transform of that response is σ², and with LᴴL in the middle it is σ²l².
  const FourierTransform transform(crop.layout);
  const auto symbol = [&](const Vector<T>& kernel) -> Vector<double> {
    const auto lags = as_vector(crop.lag_window.data(), std::ssize(crop.lag_window));
    return periodogram(transform, crop.of(kernel).cwiseProduct(lags)).cwiseSqrt();
  };
  const Vector<double> transfer = symbol(response);
  Vector<double> penalty = Vector<double>::Ones(transfer.size());
  double l_unit = 1;
  if (l) {
    const Vector<T> rough = product(*l, false, spread);
    l_unit = norm(rough) / gain;
    if (!std::isnormal(l_unit)) return {};
    const Vector<T> both = product(*l, true, Vector<T>(rough / narrow<T>(l_unit)));
    penalty = symbol(project(both / narrow<T>(l_unit)));
    penalty.array() /= transfer.array() + epsilon<T> * transfer.maxCoeff();
  }
  const double peak = transfer.maxCoeff();
  const auto line = [&](Index first, Eigen::ArrayXd& transfers, Eigen::ArrayXd& penalties) {
    transfers = transfer.segment(first, transfers.size()) / peak;
    penalties = penalty.segment(first, penalties.size());
  };
  const SceneCells cells(crop.layout, crop.frequencies, line, Vector<double>::Ones(1));

  const double unit = norm(b);
  if (unit == 0) return {};
  const Powers measured = windowed_power(b, crop, transform, unit);
  const Vector<double>& powers = measured.at_frequencies;
  if (!(powers.sum() > abs2(epsilon<T>))) return {};  // the scene is blank
  const auto each_power = [&](Index e) { return powers[e]; };
  const Eigen::ArrayXXd power = cells.mean_of(each_power);
  // The identity damps the mean too, so that counts against a strong λ. Differences leave it alone.
  Vector<double> with_means = powers;
  with_means[0] += static_cast<double>(powers.size()) * measured.of_mean;
  const Eigen::ArrayXXd damped = l ? power : cells.mean_of([&](Index e) { return with_means[e]; });
  Report chosen = choose_for_white(cells, damped, noise_std / unit, is_complex<T>);
  std::optional<Tuning> tuning =
      cells.retune(power, each_power, {chosen.lam, chosen.noise_std}, windowed_share);
  if (tuning && tuning->lam > chosen.lam) {
    chosen.lam = tuning->lam;
    chosen.noise_std = tuning->noise;
    chosen.equivalent_noise = tuning->noise;
    chosen.noise_coloured = true;
  }
  const double lam_unit = gain * std::sqrt(peak) / l_unit;
  if (tuning) tuning = {tuning->lam * lam_unit, tuning->noise * unit};
  MeasuredScene scene{[tuning](Index, Tuning) { return tuning; }, {}};
  if (!chosen.reliable()) return scene;

  const double copies = static_cast<double>(a.rows()) / static_cast<double>(powers.size());
  const auto [fitted, rho] = filter_sums(transfer / peak, penalty, with_means, chosen.lam);
  // A λ that takes out less than one coefficient means that no noise was seen. Smoothed noise on a
  // texture looks so, since it falls off as the scene does.
  if (static_cast<double>(powers.size()) - fitted < 1) return scene;
  chosen.lam *= lam_unit;
  chosen.noise_std = chosen.noise_estimated ? chosen.noise_std * unit : noise_std;
  chosen.equivalent_noise *= unit;
  chosen.fitted_count = copies * fitted;
  chosen.residual_norm = unit * std::sqrt(copies * rho);
  scene.forecast = chosen;
  return scene;
}

ImageRetuning in_units(ImageRetuning judge, double lam_unit) {
  if (!judge) return {};
  return [=](Index column, Tuning white) {
    std::optional<Tuning> tuning = judge(column, {white.lam * lam_unit, white.noise});
    if (tuning) tuning->lam /= lam_unit;
    return tuning;
  };
}

#define INSTANTIATE(T)                                                                           \
  template MeasuredScene measure_scene(const Operator<T>&, const Operator<T>*, const Vector<T>&, \
                                       std::span<const Index>, double);
WELLPOSED_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
