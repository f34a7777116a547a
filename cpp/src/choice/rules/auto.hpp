// The default rule: the solution nearest to the best estimate under the Picard models. The Chooser
// runs it on tiles, so this criterion serves only to draw its curve.
#pragma once

#include "choice/rules/definition.hpp"

namespace wellposed::detail {

template <>
struct Definition<rules::Auto> {
  static constexpr RuleTraits traits{.name = "auto"};

  /// The D of nearest.hpp.
  static double criterion(const rules::Auto&, RuleSearch& search, double parameter) {
    const Spectrum& spectrum = search.spectrum();
    const Vector<double>& target = search.default_target();
    double distance = 0;
    for (Index i = 0; i < spectrum.size(); ++i) {
      const double gap = search.path().rejected(parameter, i) - target[i];
      distance += gap * gap * spectrum.power(i) * spectrum.values().weight[i];
    }
    return distance;
  }
};

}  // namespace wellposed::detail
