// How far a residual is from white noise, by its normalized cumulative periodogram.
#pragma once

#include <vector>

#include "transforms/fourier_transform.hpp"
#include "wellposed/core/rules.hpp"

namespace wellposed::detail {

class Whiteness {
 public:
  /// For `size` data in a row-major array of shape `layout`; an empty layout is a vector. The
  /// frequencies of an image are taken in order of their radius.
  Whiteness(Index size, std::span<const Index> layout);

  /// The rule's criterion. With `within_limits` it is at most zero where the residual passes as
  /// white, and otherwise it is the distance from white.
  double operator()(const rules::NCP& rule, const Vector<Complex>& residual) const;

  /// The cumulative periodogram at frequencies 1 … q, scaled to end at 1.
  Vector<double> cumulative(const Vector<Complex>& residual) const;

 private:
  std::vector<Index> layout_;
  FourierTransform transform_;
  std::vector<std::pair<Index, Index>> frequencies_;  // each with its negative
};

}  // namespace wellposed::detail
