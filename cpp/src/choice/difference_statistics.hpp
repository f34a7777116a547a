// What the differences of the data show. A smooth signal hardly reaches the fourth of them, so they
// measure the noise at high frequencies. They cost far less than a residual, and tell when one is
// worth forming.
//
// Weights would make a smooth signal rough, and so would the zero in a gap. So with a Weighting
// these are divided differences of the unweighted data that are present, each scaled to the
// weighted noise.
#pragma once

#include "core/scalars.hpp"
#include "core/tile.hpp"
#include "operators/weighting.hpp"

namespace wellposed::detail {

class DifferenceStatistics {
 public:
  /// That of data which show nothing.
  DifferenceStatistics() = default;

  template <class T>
  DifferenceStatistics(const T* data, Index size, const Weighting* weighting);

  template <class T>
  DifferenceStatistics(const Vector<T>& data, const Weighting* weighting)
      : DifferenceStatistics(data.data(), data.size(), weighting) {}

  /// For the first `count` columns of a panel of `size` rows, which have these squared norms.
  template <class T>
  static void of_panel(const T* panel, Index size, Index count, const DoubleRow& squares,
                       const Weighting* weighting, DifferenceStatistics* each);

  /// The same for real data whose columns have their own weights, or else none.
  static void of_tile(const DoubleRow* data, Index size, Index count, const DoubleRow* weights,
                      DifferenceStatistics* each);

  /// How many data there are, or 0 if too few to show anything.
  double size() const { return size_; }

  /// The norm of the data, which is not finite if one of them is not.
  double length() const { return length_; }

  /// The same differences, taken for those of data with this norm.
  DifferenceStatistics relative_to(double length) const;

  /// The standard deviation of white noise with the same fourth differences.
  double deviation() const { return std::sqrt(fourth_) * length_; }

  /// Whether the data look like a smooth curve plus a little white noise.
  bool shows_white_floor() const;

  /// Whether they have next to no power at high frequencies, not even a white floor.
  bool is_smooth() const;

  /// Whether the differences are those of a smooth curve plus noise of any colour, and not those of
  /// a few edges or spikes.
  bool is_noise_like() const;

  /// Whether one datum stands out, by enough to matter in a residual of this norm.
  bool suggests_outlier(double residual) const;

  /// Whether a residual of this norm is well above the noise that they show, or is a good part of
  /// the data.
  bool is_exceeded_by(double residual) const;

  /// Whether a residual of this norm has too little power at high frequencies to be white.
  bool suggests_colour(double residual) const;

 private:
  /// Over the real numbers of a column.
  template <class Number>
  struct Sums;

  template <class T>
  void conclude(const Sums<double>& sums, Index present, double square);
  bool has_spike() const;

  double size_ = 0, length_ = 0;
  // Relative to the squared length: the variances that the second and the fourth differences
  // suggest, and the square of a lone outlier that would make the largest fourth difference.
  double second_ = 0, fourth_ = 0, spike_ = 0;
  double kurtosis_ = 0;  // of the fourth differences
};

}  // namespace wellposed::detail
