// The parameter whose solution is nearest to that of a target filter.
//
// With the filter factors f and the target's t, the squared distance between the two solutions is
// D = Σ (fᵢ − tᵢ)²·|βᵢ|²‖vᵢ‖²/σᵢ².
#pragma once

#include "choice/spectrum.hpp"

namespace wellposed::detail {

/// For a tile: λ in scaled units, or how many entries to keep. `target` has all the tᵢ, then all
/// the 1 − tᵢ.
DoubleRow nearest_parameter(const Spectra& spectra, Filter filter, Queue columns,
                            const FloatRow* target, TileRows<float>& work);

}  // namespace wellposed::detail
