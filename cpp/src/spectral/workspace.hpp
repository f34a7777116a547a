#pragma once

#include "spectral/colour.hpp"
#include "spectral/picard.hpp"
#include "spectral/rules.hpp"

namespace wellposed::detail {

/// What the rules need for one right-hand side. A Spectrum keeps it for the next.
struct Workspace {
  PicardWork picard;
  ColourWork colour;
  std::vector<Fit> truncations;
  std::vector<Step> curve;
  Vector<double> on_grid;
  /// The FilterGrid's residual_share times the powers, if a batch has formed that product already.
  const double* grid_residuals = nullptr;
};

}  // namespace wellposed::detail
