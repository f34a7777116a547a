// The filters that turn Σ (βᵢ/σᵢ) vᵢ into a regularized solution.
#pragma once

#include <algorithm>

#include "core/instruction_set.hpp"

namespace wellposed::detail {

/// Tikhonov's filter and the damped SVD's are both f = σᵖ / (σᵖ + λᵖ), with p = 2 and p = 1.
enum class Filter { tikhonov, damped, truncated };

/// xᵖ for the filter's p.
template <class Number>
WELLPOSED_INLINE Number filter_power(Filter filter, Number x) {
  return filter == Filter::damped ? x : x * x;
}

/// Keeps λᵖ from overflowing. By then every filter factor is zero anyway.
inline double capped_lam(Filter filter, double lam) {
  return std::min(lam, filter == Filter::damped ? 1e300 : 1e150);
}

/// At a λ this far below σ, Tikhonov's filter factor is 1 to rounding error.
inline constexpr double negligible_lam = 1e-8;

}  // namespace wellposed::detail
