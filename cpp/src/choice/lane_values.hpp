// The singular values as the lanes of a tile read them.
//
// An Entry is one number if all columns share their matrix, and a row with a number for each column
// if each has its own. at(entry) is a register either way, so a loop is written once for both.
#pragma once

#include "spectral/filter.hpp"

namespace wellposed::detail {

/// As in SingularValues.
template <class Entry>
struct ExactLanes {
  const Entry *sigma, *count;
  Entry total_count, outside_count;
};

/// As in RoundedValues.
template <class Entry>
struct RoundedLanes {
  /// σᵖ, for the p of a filter.
  const Entry* powers(Filter filter) const {
    return filter == Filter::damped ? sigma : sigma_squared;
  }

  const Entry *sigma, *sigma_squared, *weight, *count;
  Entry later_half, total_count, outside_count;
};

}  // namespace wellposed::detail
