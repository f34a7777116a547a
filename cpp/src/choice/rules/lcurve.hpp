// The corner of the curve (log ‖Ax − b‖, log ‖L(x − prior)‖).
#pragma once

#include "choice/rules/definition.hpp"
#include "core/corner.hpp"

namespace wellposed::detail {

template <>
struct Definition<rules::LCurve> {
  static constexpr RuleTraits traits{.name = "lcurve"};

  /// The curvature, or for a discrete curve the turning angle.
  static double criterion(const rules::LCurve&, RuleSearch& search, double parameter) {
    const FilterPath& path = search.path();
    if (path.is_discrete()) return turning_angle(path.norms(), static_cast<Index>(parameter));
    // ρ and ξ, and half their first two derivatives by log λᵖ, under which f′ = −fg and g′ = fg.
    const auto [rho, rho_1, rho_2, xi, xi_1, xi_2] =
        path.sums(parameter, [](const Spectrum::Terms& t) {
          const auto r = t.g * t.g * t.power;
          const auto x = t.f * t.f * t.power / (t.sigma * t.sigma);
          return std::array{r, r * t.f,  r * t.f * (2 * t.f - t.g),
                            x, -x * t.g, x * t.g * (2 * t.g - t.f)};
        });
    // The derivatives of the curve's coordinates, u = log √ρ and v = log √ξ.
    const double whole_rho = rho + search.spectrum().outside();
    const double u_1 = rho_1 / whole_rho;
    const double u_2 = rho_2 / whole_rho - 2 * u_1 * u_1;
    const double v_1 = xi_1 / xi;
    const double v_2 = xi_2 / xi - 2 * v_1 * v_1;
    return (u_1 * v_2 - u_2 * v_1) / std::pow(std::hypot(u_1, v_1), 3);
  }

  static double choose(const rules::LCurve& rule, RuleSearch& search) {
    const FilterPath& path = search.path();
    if (path.is_discrete()) {
      const Index k = find_corner(path.norms());
      return k >= 0 ? static_cast<double>(k) : search.fall_back(Doubt::no_corner);
    }
    const Found found = path.minimize([&](double lam) { return -criterion(rule, search, lam); });
    // Far below the singular values the curve has all but reached its end, and its curvature says
    // nothing about the problem.
    const bool is_corner = found.edge == Edge::none &&
                           found.at > search.spectrum().smallest_sigma() / FilterPath::reach &&
                           criterion(rule, search, found.at) > 0;
    return is_corner ? found.at : search.fall_back(Doubt::no_corner);
  }
};

}  // namespace wellposed::detail
