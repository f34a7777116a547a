// What the methods for counts ask of their input, and of their pilot.
#pragma once

#include <algorithm>
#include <cmath>

#include "choice/difference_statistics.hpp"
#include "core/batch.hpp"
#include "core/random.hpp"
#include "proximal/pilot.hpp"

namespace wellposed::detail {

template <class T>
void check_counts(const MatrixView<T>& b, const MatrixView<double>& background) {
  if constexpr (is_complex<T>) {
    reject("counts must be real");
  } else {
    require(b.minCoeff() >= 0, "counts cannot be negative, but b has ", b.minCoeff(),
            "; give any offset as the background instead of subtracting it");
  }
  if (background.size() == 0) return;
  require(
      background.rows() == b.rows() && (background.cols() == 1 || background.cols() == b.cols()),
      "the background must have the rows of b, and one column or as many as b");
  require_finite(background, "the background");
  require(background.minCoeff() >= 0, "the background cannot be negative");
}

/// The rows of A that are zero, such as those of rays that miss the image.
template <class T>
std::vector<Index> empty_rows(const Operator<T>& a) {
  const Vector<T> image = product(a, false, generic_vector<T>(a.cols()));
  std::vector<Index> rows;
  for (Index i = 0; i < image.size(); ++i) {
    if (image[i] == T(0)) rows.push_back(i);
  }
  return rows;
}

/// The mean deviation of counts that are whole multiples of one gain: √(gain · mean). Zero if they
/// are not.
template <class T>
double shot_noise(VectorIn<T> b, const Weighting* weighting) {
  // So many are enough to show the gain, which they must follow to this share of it.
  constexpr Index most_sampled = 4096;
  constexpr double greatest_offset = 1e-2;
  const Index stride = (b.size() / most_sampled) | 1;
  std::vector<double> sample;
  double sum = 0, count = 0;
  for (Index i = 0; i < b.size(); ++i) {
    if (is_gap(weighting, i)) continue;
    sum += std::real(b[i]);
    ++count;
    if (i % stride == 0) sample.push_back(std::real(b[i]));
  }
  std::ranges::sort(sample);
  double gain = infinity;
  for (std::size_t i = 1; i < sample.size(); ++i) {
    if (sample[i] > sample[i - 1]) gain = std::min(gain, sample[i] - sample[i - 1]);
  }
  const auto is_multiple = [&](double value) {
    return std::abs(std::remainder(value - sample[0], gain)) <= greatest_offset * gain;
  };
  const bool is_whole = std::isfinite(gain) && sum > 0 && std::ranges::all_of(sample, is_multiple);
  return is_whole ? std::sqrt(gain * sum / count) : 0;
}

/// Two estimates of one noise level may differ by this factor.
inline constexpr double level_tolerance = 1.2;

/// The noise of counts is independent but uneven, which can mislead a pilot in two ways. It is then
/// asked again, with a better level. If `pilot_weighs`, the pilot gets raw data and applies the
/// weights itself, and `weighting` must hold those.
template <class T>
Pilot<T> for_counts(Pilot<T> pilot, std::span<const Index> layout,
                    std::shared_ptr<const Weighting> weighting, bool pilot_weighs = false) {
  return [pilot, weighting, pilot_weighs, is_line = layout.size() <= 1](VectorIn<T> b,
                                                                        double noise_std) {
    const Report first = pilot(b, noise_std);
    if (!first.noise_estimated) return first;
    Vector<T> weighted = b;
    if (pilot_weighs) weighted.array() *= weighting->diagonal.cast<Real<T>>().array();
    const double roughness = DifferenceStatistics(weighted, weighting.get()).deviation();
    const double shot = shot_noise<T>(weighted, weighting.get());
    // What it takes for colour in a line of counts is fine detail of x. And where the dark data
    // alone are left in its residual, it finds less than the shot noise that the data show.
    const bool mistakes_detail = first.noise_coloured && is_line && roughness > 0;
    const bool understates =
        shot > level_tolerance * first.noise_std && shot < level_tolerance * roughness;
    if (!mistakes_detail && !understates) return first;
    Report second = pilot(b, mistakes_detail ? roughness : shot);
    second.noise_estimated = true;
    return second;
  };
}

}  // namespace wellposed::detail
