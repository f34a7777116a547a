// All that the review may look at, for one column. Each solver fills in what it has.
#pragma once

#include <optional>

#include "choice/context.hpp"
#include "core/function_ref.hpp"

namespace wellposed::detail {

/// What a spectrum, or an estimate of it, shows at the chosen parameter.
struct SpectralEvidence {
  double rho;           ///< ‖Ax − b‖², in the spectrum's units.
  double residual_dof;  ///< m − Σfᵢ
  double noise;         ///< The η of white noise that goes with the choice, in those units.

  // Parts of ‖x‖², in a unit of their own.
  double solution;
  double late;         ///< From the later half of the spectrum.
  double per_noise;    ///< What noise of variance 1 in the spectrum's units would add.
  double amplified;    ///< From terms that lie well beyond the last significant one.
  double amplifiable;  ///< The most that that could be, whatever the noise.

  /// Whether the significant terms of x keep growing, and a growing model explains them best.
  bool violates_picard_condition;

  // Only the default rule knows these.
  bool has_uncertain_detail = false;  ///< What it takes for sharp detail could be coloured noise.
  /// The terms of x fall, and then grow again as those of noise would.
  bool regrows_slightly = false, regrows_clearly = false;

  double chance_of_overfit = 0;  ///< Found only where the residual has few degrees of freedom.
  double chance_of_fitted_colour = 0;  ///< Found only where x regrows.
};

struct Evidence {
  /// Whether the default rule chose. Any other rule is held to its own assumptions.
  bool is_default = true;
  /// Whether x is all that it would be with no data: zero, with no prior and no null space.
  bool finds_no_signal = false;

  /// For a solver with no spectrum: whether it has fitted nearly all the data, without being told
  /// their noise.
  bool fits_nearly_all = false;

  Sampling sampling = {};
  DifferenceStatistics differences = {};  ///< Of b, or of the residual if b has edges of its own.
  double data_norm = 0, residual_norm = 0;
  /// They are formed only if the differences suggest a finding. Without the 1 − Hᵢᵢ, those count
  /// as 1.
  std::optional<FunctionRef<const Vector<Complex>&()>> residual = {};
  std::optional<FunctionRef<const Vector<double>&()>> leverage_complement = {};

  const SpectralEvidence* spectrum = nullptr;
  bool is_well_conditioned = false;
};

}  // namespace wellposed::detail
