#include "choice/model_grid.hpp"

#include <algorithm>
#include <limits>

namespace wellposed::detail {

void ModelGrid::resize(Index models, Index terms) {
  precision.resize(models, terms);
  log_volume.assign(precision.padded_rows(), std::numeric_limits<float>::infinity());
  log_risk.assign(precision.padded_rows(), 0);
  has_bounds_ = false;
}

const RunBounds& ModelGrid::bounds() const {
  const std::lock_guard lock(guard_);
  if (has_bounds_) return bounds_;
  const Index runs = ceil_div(size(), row_run);
  const auto last_of = [&](Index run) { return std::min((run + 1) * row_run, size()) - 1; };
  const auto least_of = [&](const float* values, Index run) {
    return *std::min_element(values + run * row_run, values + last_of(run) + 1);
  };

  bounds_.precision.resize(runs, precision.columns());
  for (auto* each :
       {&bounds_.log_volume, &bounds_.log_risk, &bounds_.last_log_volume, &bounds_.last_log_risk})
    each->resize(runs);
  for (Index run = 0; run < runs; ++run) {
    bounds_.log_volume[run] = least_of(log_volume.data(), run);
    bounds_.log_risk[run] = least_of(log_risk.data(), run);
    bounds_.last_log_volume[run] = log_volume[last_of(run)];
    bounds_.last_log_risk[run] = log_risk[last_of(run)];
  }
  for (Index i = 0; i < precision.columns(); ++i) {
    for (Index run = 0; run < runs; ++run) {
      bounds_.precision(run, i) = least_of(precision.column(i), run);
      if (bounds_.precision(run, i) != precision(last_of(run), i))
        bounds_.last_log_volume[run] = std::numeric_limits<float>::infinity();
    }
  }
  has_bounds_ = true;
  return bounds_;
}

}  // namespace wellposed::detail
