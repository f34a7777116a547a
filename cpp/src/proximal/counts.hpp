// What the methods for counts ask of their input, and of their pilot.
#pragma once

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

/// Counts are independent. What a pilot takes for colour in a line of them is fine detail of x, so
/// it is asked again with the noise level that their differences show.
template <class T>
Pilot<T> for_counts(Pilot<T> pilot, std::span<const Index> layout,
                    std::shared_ptr<const Weighting> weighting) {
  if (layout.size() > 1) return pilot;
  return [pilot, weighting](VectorIn<T> b, double noise_std) {
    const Report first = pilot(b, noise_std);
    if (!first.noise_coloured || !first.noise_estimated) return first;
    const double level = DifferenceStatistics(b.data(), b.size(), weighting.get()).deviation();
    if (!(level > 0)) return first;
    Report second = pilot(b, level);
    second.noise_estimated = true;
    return second;
  };
}

}  // namespace wellposed::detail
