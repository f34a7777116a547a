#pragma once

#include <memory>
#include "wellposed/core/types.hpp"

namespace wellposed::detail {

/// What has been done to the rows of A and b. The rules need it to read the data in their order.
struct Weighting {
  /// The factor of each datum, and zero for a gap. Empty if there are none, or they mix the data.
  Vector<double> diagonal = {};
  /// For each datum, its leverage on a baseline that has been projected out. Empty if none has.
  Vector<double> baseline_leverage = {};
  /// Whether the data are those of stations on a map. They then form no sequence, along which noise
  /// could have a colour or show in their differences.
  bool is_survey = false;
};

/// `weighting` may be null.
inline bool is_survey(const Weighting* weighting) { return weighting && weighting->is_survey; }

/// `weighting` may be null.
inline bool is_gap(const Weighting* weighting, Index i) {
  return weighting && weighting->diagonal.size() > 0 && weighting->diagonal[i] == 0;
}

inline std::shared_ptr<const Weighting> diagonal_weighting(VectorIn<double> diagonal) {
  return std::make_shared<Weighting>(Weighting{diagonal});
}

}  // namespace wellposed::detail
