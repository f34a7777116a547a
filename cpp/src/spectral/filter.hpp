// The filters that turn Σ (βᵢ/σᵢ) vᵢ into a regularized solution.
#pragma once

#include <algorithm>

#include "core/instruction_set.hpp"
#include "wellposed/core/types.hpp"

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

/// What `filter_shares` takes for a parameter: λᵖ, or k itself.
inline double filter_setting(Filter filter, double parameter) {
  return filter == Filter::truncated ? parameter
                                     : filter_power(filter, capped_lam(filter, parameter));
}

/// A filter factor, and its complement free of cancellation.
template <class Number>
struct FilterShares {
  Number kept, rejected;
};

/// For entry i, which has σᵖ = d, and a register of settings.
template <class Numbers>
WELLPOSED_INLINE FilterShares<Numbers> filter_shares(Filter filter, Numbers setting, Index i,
                                                     Numbers d) {
  if (filter == Filter::truncated) {
    using R = std::remove_reference_t<decltype(d[0])>;
    const Numbers kept = static_cast<R>(i) < setting ? Numbers{} + 1 : Numbers{};
    return {kept, 1 - kept};
  }
  const Numbers inverse = 1 / (d + setting);
  return {d * inverse, setting * inverse};
}

/// At a λ this far below σ, Tikhonov's filter factor is 1 to rounding error.
inline constexpr double negligible_lam = 1e-8;

}  // namespace wellposed::detail
