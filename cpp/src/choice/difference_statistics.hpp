// What the differences of the data show. A smooth signal hardly reaches the fourth of them, so they
// measure the noise at high frequencies. They cost far less than a residual, and tell when one is
// worth forming.
#pragma once

#include "core/scalars.hpp"

namespace wellposed::detail {

class DifferenceStatistics {
 public:
  /// That of data which show nothing.
  DifferenceStatistics() = default;

  /// `length` is the norm of the data.
  template <class T>
  DifferenceStatistics(const T* data, Index size, double length);

  double length() const { return length_; }

  /// The standard deviation of white noise with the same fourth differences.
  double deviation() const { return std::sqrt(fourth_) * length_; }

  /// Whether the data look like a smooth curve plus a little white noise.
  bool shows_white_floor() const;

  /// Whether the differences are those of a smooth curve plus noise of any colour, and not those of
  /// a few edges or spikes.
  bool is_noise_like() const;

  /// Whether one datum stands out, by enough to matter in a residual of this norm.
  bool suggests_outlier(double residual) const;

  /// Whether a residual of this norm has too little power at high frequencies to be white.
  bool suggests_colour(double residual) const;

 private:
  bool has_spike() const;

  double size_ = 0, length_ = 0;
  // Relative to the squared length: the variances that the second and the fourth differences
  // suggest, and the square of a lone outlier that would make the largest fourth difference.
  double second_ = 0, fourth_ = 0, spike_ = 0;
  double kurtosis_ = 0;  // of the fourth differences
};

}  // namespace wellposed::detail
