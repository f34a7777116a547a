#include "choice/review.hpp"

#include <algorithm>
#include <cmath>

#include "choice/residual_checks.hpp"

namespace wellposed::detail {
namespace {

/// On the development cases of bench/study.py, doubting from this chance on caught nine in ten of
/// the results with over ten times the best error, and 1.5% of the good ones.
constexpr double greatest_chance = 0.2;

/// Noise that makes less than this share of ‖x‖ is no cause for doubt.
constexpr double harmless_noise = 0.02;

/// The later half of the terms makes less than this share of ‖x‖², unless x has spikes or is noise.
constexpr double greatest_late_share = 0.15;

/// An outlier is weaker along some directions and stronger along others. This many times its mean
/// power covers most of them.
constexpr double outlier_margin = 2;

/// An outlier's coefficients do not fall along the spectrum, so to the filter it is more noise.
double allow_for(const Outlier& outlier, double length, RuleSearch& search, double parameter) {
  const DefaultFit& fit = search.default_fit();
  const double fitted = std::max(fit.signal_count + search.spectrum().context().nullity, 1.0);
  const double level = outlier.size * length / search.spectrum().data_unit() *
                       std::sqrt(outlier_margin * outlier.leverage / fitted);
  if (!(level > fit.equivalent_noise)) return parameter;
  return search.path().nearest(fit_picard(search.spectrum(), level).rejected);
}

/// What white noise of this level adds to ‖x‖, relative to ‖x‖.
double noise_in_solution(const FilterPath& path, double parameter, double level) {
  const Spectrum& spectrum = path.spectrum();
  double noise = 0;
  double solution = 0;
  for (Index i = 0; i < spectrum.size(); ++i) {
    const double gain = abs2(1 - path.rejected(parameter, i)) * spectrum.values().weight[i];
    noise += gain * spectrum.count(i);
    solution += gain * spectrum.power(i);
  }
  return level / spectrum.data_unit() * std::sqrt(noise / solution);
}

/// The share of ‖x‖² that comes from the later half of the spectrum.
double late_share(const FilterPath& path, double parameter) {
  const Spectrum& spectrum = path.spectrum();
  double late = 0;
  double all = 0;
  double place = 0;
  for (Index i = 0; i < spectrum.size(); ++i) {
    const double term =
        abs2(1 - path.rejected(parameter, i)) * spectrum.values().weight[i] * spectrum.power(i);
    all += term;
    if (2 * place >= spectrum.values().total_count) late += term;
    place += spectrum.count(i);
  }
  return late / all;
}

bool may_hide_noise(RuleSearch& search, double parameter, double residual_dof,
                    const DifferenceStatistics& differences) {
  if (!search.report().noise_estimated || search.spectrum().is_well_conditioned()) return false;
  if (search.default_fit().has_uncertain_detail) return true;
  if (residual_dof >= ample_residual_dof) return false;
  const FilterPath& path = search.path();
  // Smooth noise can pass for the image of a rough x.
  if (differences.is_noise_like() && late_share(path, parameter) > greatest_late_share) return true;
  if (search.default_fit().is_coloured) return residual_dof < 1;
  // The fit interpolates what the data's own differences show to be noise.
  if (residual_dof < 1 && differences.shows_white_floor() &&
      noise_in_solution(path, parameter, differences.deviation()) > harmless_noise) {
    return true;
  }
  const auto rejected = [&](Index i) { return path.rejected(parameter, i); };
  return chance_of_overfit(search.spectrum(), rejected) > greatest_chance;
}

}  // namespace

double review(RuleSearch& search, double parameter) {
  if (!search.report().reliable()) return parameter;
  const Fit fit = search.path().fit(parameter);
  const DifferenceStatistics differences = search.has_single_data()
                                               ? search.single_data().differences()
                                               : search.spectrum().context().differences;
  if (may_hide_noise(search, parameter, fit.residual_dof, differences))
    search.doubt(Doubt::hidden_noise);
  if (fit.residual_dof < ample_residual_dof || !search.has_single_data()) return parameter;

  const Vector<double>& rejected = search.default_fit().rejected;
  const auto entries = [&]() -> const auto& { return search.single_data().residual(rejected); };
  const auto complement = [&]() -> const auto& {
    return search.single_data().leverage_complement(rejected);
  };
  const double norm = std::sqrt(fit.rho) * search.spectrum().data_unit();
  const auto [outlier, is_misfit] =
      inspect_residual({norm, entries, complement}, differences, search.single_data().layout());
  if (is_misfit) search.doubt(Doubt::misfit);
  if (!outlier) return parameter;
  search.doubt_datum(outlier->place);
  return allow_for(*outlier, differences.length(), search, parameter);
}

}  // namespace wellposed::detail
