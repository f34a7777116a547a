// What the data say of the solution with no regularization.
#pragma once

#include <array>

#include "choice/spectrum.hpp"

namespace wellposed::detail {

enum class Unregularized {
  sound,  ///< It is free of amplified noise, as it is when A is well conditioned or b is exact.
  noisy,
  deceptive,  ///< It is noisy, but the last one or two coefficients are small by chance.
  unclear,    ///< It is sound or deceptive, and it takes the default rule's fit to tell which.
};

/// For each column of a tile, from its spectrum alone.
std::array<Unregularized, tile_width> judge_by_spectrum(const Spectra& spectra, Queue columns);

/// For an unclear one, from the 1 − fᵢ that the default rule aims for.
Unregularized judge_by_default_fit(const Spectrum& spectrum, const Vector<double>& rejected);

}  // namespace wellposed::detail
