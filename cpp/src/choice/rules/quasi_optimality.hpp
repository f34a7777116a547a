// The parameter at which the solution is least sensitive to it.
#pragma once

#include "choice/rules/definition.hpp"

namespace wellposed::detail {

template <>
struct Definition<rules::QuasiOptimality> {
  static constexpr RuleTraits traits{.name = "quasi_optimality", .needs = {.filter_factors = true}};

  /// ‖λ dx/dλ‖², or the square of the last term.
  static double criterion(const rules::QuasiOptimality&, RuleSearch& search, double parameter) {
    if (search.path().is_discrete()) {
      const auto last = static_cast<Index>(parameter) - 1;
      if (last < 0) return infinity;
      return search.spectrum().power(last) / abs2(search.spectrum().sigma(last));
    }
    return search.path().sums(parameter, [](const Spectrum::Terms& t) {
      const auto change = t.f * t.g / t.sigma;
      return std::array{change * change * t.power};
    })[0];
  }
};

}  // namespace wellposed::detail
