// Fast diagonalization (Lynch, Rice and Thomas, 1964): the singular vectors of the terms along each
// axis diagonalize a separable penalty, however uneven its grid is.
#pragma once

#include "operators/sobolev.hpp"
#include "spectral/standard_form.hpp"

namespace wellposed::detail {

/// Whether it has several axes, each short enough for an SVD, and a small null space.
bool has_cheap_inverse(const Separable& l);

/// Nothing unless L is such a penalty, with a condition number of at most `limit`. The inverse is
/// square, with a column of zeros for each null vector.
std::optional<InversePenalty<double>> invert_separable(const Operator<double>& l, double limit);

}  // namespace wellposed::detail
