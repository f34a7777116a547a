// The default rule: the solution nearest to the best estimate under the Picard models.
#pragma once

#include "choice/review.hpp"
#include "choice/rules/definition.hpp"

namespace wellposed::detail {

template <>
struct Definition<rules::Auto> {
  static constexpr RuleTraits traits{.name = "auto"};

  static double criterion(const rules::Auto&, RuleSearch& search, double parameter) {
    return search.path().distance(parameter, search.default_fit().rejected);
  }

  static double choose(const rules::Auto&, RuleSearch& search) {
    const DefaultFit& fit = search.default_fit();
    const bool finds_no_signal = fit.signal_count < 0.5;  // Σfᵢ rounds to no term at all
    if (finds_no_signal && !search.has_baseline()) search.doubt(Doubt::upper_edge);
    return review(search, search.path().nearest(fit.rejected));
  }
};

}  // namespace wellposed::detail
