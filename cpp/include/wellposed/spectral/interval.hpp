// Bounds for the true x, which allow for the bias of regularization as well as for the noise.
#pragma once

#include "wellposed/spectral/filters.hpp"

namespace wellposed {

struct Interval {
  Vector<double> low, high;
};

/// Each entry of the true x lies between its bounds with probability `level`, under the default
/// rule's models of x and of the noise. That holds on average over the entries: a jump or a spike
/// that the data cannot resolve falls outside.
Interval interval(const Factorization<double>& a, VectorIn<double> b, double level = 0.95,
                  const DirectOptions<double>& options = {});

}  // namespace wellposed
