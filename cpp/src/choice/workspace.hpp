#pragma once

#include "choice/colour.hpp"
#include "choice/picard.hpp"
#include "choice/rules.hpp"

namespace wellposed::detail {

/// What the rules need for one right-hand side. A Spectrum keeps it for the next.
struct Workspace {
  PicardWork picard;
  ColourWork colour;
  std::vector<Fit> truncations;
  std::vector<Step> curve;
  Vector<double> on_grid;

  // What a batch has found for this column already, along with the others of its block.
  double found_lam = unknown;       ///< The minimum of the rule's criterion, inside its range.
  const double* misfits = nullptr;  ///< The powers times each plausible model's noise_share.
};

}  // namespace wellposed::detail
