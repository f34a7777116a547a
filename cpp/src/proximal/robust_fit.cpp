#include "proximal/robust_fit.hpp"

#include <algorithm>
#include <cmath>

namespace wellposed::detail {
namespace {

/// The median of |r| over η, for real and for complex Gaussian noise.
constexpr double median_deviation[] = {0.6745, 0.8326};

// η has settled when a round changes it by less than this share, or after so many rounds.
constexpr double settled_scale = 0.03;
constexpr int most_scale_rounds = 12;

// With L = I, the penalty leaves about λ²/‖A‖² of each fitted datum in the residual. No datum pulls
// harder than at Huber's corner, so a shrinkage that reaches it cuts off the peaks of x. From the
// first of these shares of the corner, λ is cut to aim for the second. A peak that was cut off
// understates its height, so that may take several tries.
constexpr double greatest_shrinkage = 0.7;
constexpr double wanted_shrinkage = 0.5;
constexpr int most_cuts = 6;

/// Of the root mean square of the data. To a datum below this, `least_noise` is over 0.1%.
constexpr double faint_datum = 1e3 * least_noise;

/// A datum so many deviations from a robust fit plays no part in the choice of λ.
constexpr double outlier_deviations = 3.5;

}  // namespace

template <class T>
void RobustFit<T>::set_noise(double eta) {
  noise_ = std::max(eta, least_noise);
  objective_.set_noise(noise_);
}

template <class T>
bool RobustFit<T>::fit(const Round& round) {
  set_noise(round.eta);
  yardstick_ = noise_;
  lam_ = round.lam;
  for (int cuts = 0; rough_.solve(lam_); ++cuts) {
    if (gain_ == 0 || cuts == most_cuts) return true;
    const double shrinkage = abs2(lam_ / gain_) * objective_.fitted().cwiseAbs().maxCoeff();
    const double share = shrinkage / (huber_corner * noise_);
    if (!(share > greatest_shrinkage)) return true;
    lam_ *= std::sqrt(wanted_shrinkage / share);
  }
  return false;
}

template <class T>
void RobustFit<T>::settle(Round round, FunctionRef<Round(double)> next) {
  for (int count = 0; count < most_scale_rounds && fit(round); ++count) {
    round = next(std::max(median_noise(), least_noise));
    if (round.is_last) return set_noise(round.eta);
    if (count > 0 && std::abs(round.eta - noise_) < settled_scale * round.eta) return;
  }
}

template <class T>
double RobustFit<T>::outlier_limit() const {
  return outlier_deviations * yardstick_;
}

template <class T>
Vector<T> RobustFit<T>::cleaned_data(bool keeps_pull) const {
  const Observations<T>& data = objective_.data();
  Vector<T> y = objective_.fitted();
  for (Index i = 0; i < y.size(); ++i) {
    const double size = data.weight(i) * std::abs(y[i] - data.b[i]);
    if (size <= outlier_limit()) {
      y[i] = data.b[i];
    } else if (keeps_pull) {
      y[i] += narrow<T>(huber_corner * noise_ / size) * (data.b[i] - y[i]);
    }
  }
  return y;
}

template <class T>
std::optional<Index> RobustFit<T>::overwhelming_outlier() const {
  const Observations<T>& data = objective_.data();
  if (noise_ > least_noise || median_size(data.b) > faint_datum) return {};
  Index place = 0;
  const double worst = data.residual(objective_.fitted()).cwiseAbs().maxCoeff(&place);
  return worst > 1 ? std::optional(place) : std::nullopt;
}

template <class T>
double RobustFit<T>::median_size(const Vector<T>& values) const {
  Vector<Real<T>> sizes = values.cwiseAbs();
  // The missing data are zero, and come first.
  const auto middle = sizes.begin() + (sizes.size() + missing_) / 2;
  std::nth_element(sizes.begin(), middle, sizes.end());
  return *middle;
}

template <class T>
double RobustFit<T>::median_noise() const {
  return median_size(objective_.data().residual(objective_.fitted())) /
         median_deviation[is_complex<T> ? 1 : 0];
}

#define INSTANTIATE(T) template class RobustFit<T>;
WELLPOSED_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
