#include "choice/model_grid.hpp"

#include <limits>

namespace wellposed::detail {

void ModelGrid::resize(Index models, Index terms) {
  precision.resize(models, terms);
  log_volume.assign(precision.padded_rows(), std::numeric_limits<float>::infinity());
  log_risk.assign(precision.padded_rows(), 0);
}

}  // namespace wellposed::detail
