// The parameter that leaves a residual like white noise.
#pragma once

#include "choice/rules/definition.hpp"

namespace wellposed::detail {

template <>
struct Definition<rules::NCP> {
  static constexpr RuleTraits traits{.name = "ncp", .needs = {.residual = true}};

  static double criterion(const rules::NCP& rule, RuleSearch& search, double parameter) {
    if (search.path().fit(parameter).residual_dof == 0) return infinity;
    const Vector<Complex>& residual = search.residual(search.path().rejected(parameter));
    return search.whiteness(residual.size())(rule, residual);
  }

  static double choose(const rules::NCP& rule, RuleSearch& search) {
    const auto distance = [&](double parameter) { return criterion(rule, search, parameter); };
    if (!rule.within_limits) return search.accept_optimum(search.path().minimize(distance));
    const Found found = search.path().solve(distance, Goal::first_zero);
    if (found.edge == Edge::low) return search.fall_back(Doubt::never_white);
    return search.accept_optimum(found);
  }
};

}  // namespace wellposed::detail
