#include "choice/review.hpp"

#include <cmath>

#include "choice/constants.hpp"

namespace wellposed::detail {
namespace {

/// Whether the default rule may have taken noise for signal, since the data cannot show theirs.
bool may_hide_noise(const Evidence& evidence, const Report& report) {
  const SpectralEvidence& spectrum = *evidence.spectrum;
  const DifferenceStatistics& differences = evidence.differences;
  if (!report.noise_estimated || evidence.is_well_conditioned) return false;
  if (spectrum.has_uncertain_detail) return true;
  if (spectrum.residual_dof >= ample_residual_dof) return false;

  // Smooth noise can pass for the image of a rough x.
  if (differences.is_noise_like() && spectrum.late > greatest_late_share * spectrum.solution)
    return true;
  const bool interpolates = spectrum.residual_dof < 1;
  if (report.noise_coloured || is_survey(evidence.sampling.weighting)) return interpolates;
  // The fit follows what the data's own differences show to be noise.
  const double added = abs2(differences.deviation() / evidence.data_norm) * spectrum.per_noise;
  if (interpolates && differences.shows_white_floor() &&
      added > abs2(harmless_noise) * spectrum.solution) {
    return true;
  }
  return spectrum.chance_of_overfit > greatest_chance_of_overfit;
}

bool fits_smoothed_noise(const Evidence& evidence) {
  const SpectralEvidence& spectrum = *evidence.spectrum;
  return spectrum.chance_of_fitted_colour > greatest_chance_of_overfit ||
         (spectrum.regrows_clearly && evidence.differences.is_smooth());
}

/// Whether x is mostly noise, as it is when GCV follows a coefficient that is large by chance.
bool is_amplified_noise(const SpectralEvidence& spectrum) {
  return spectrum.amplified > greatest_amplified_share * spectrum.solution;
}

/// Whether the rule has taken a good part of the data for noise, which their differences do not
/// show.
bool leaves_gross_residual(const Evidence& evidence, const Report& report) {
  const DifferenceStatistics& differences = evidence.differences;
  const bool is_noise_given = !report.noise_estimated && !std::isnan(report.noise_std);
  if (is_noise_given || differences.size() < fewest_for_misfit) return false;
  if (!(evidence.residual_norm > gross_residual * differences.length())) return false;
  const double root = std::sqrt(differences.size());
  return evidence.residual_norm >
         suspicious_excess * (root + chance_excess) * differences.deviation();
}

std::optional<Outlier> inspect_residual(const Evidence& evidence, Report& report) {
  const DifferenceStatistics& differences = evidence.differences;
  // A survey's stations may come in any order, and its differences then show nothing.
  const bool may_stand_out = is_survey(evidence.sampling.weighting) ||
                             differences.suggests_outlier(evidence.residual_norm);
  // Along the rows of a picture, modest model error leaves a pattern that does no harm.
  const bool may_misfit = evidence.sampling.layout.size() <= 1 && report.reliable() &&
                          differences.size() >= fewest_for_misfit &&
                          differences.suggests_colour(evidence.residual_norm);
  if (!may_stand_out && !may_misfit) return {};

  const Vector<Complex>& residual = (*evidence.residual)();
  if (may_stand_out && report.doubt != Doubt::unfinished) {
    const Vector<double> none;
    const auto& complement = evidence.leverage_complement;
    if (const auto outlier =
            find_outlier(residual, complement ? (*complement)() : none, differences.length())) {
      report.doubt = Doubt::outlier;
      report.outlier = outlier->place;
      return outlier;
    }
  }
  if (may_misfit && is_misfit(residual, evidence.sampling.weighting, differences.length())) {
    report.doubt = Doubt::misfit;
  }
  return {};
}

}  // namespace

std::optional<Outlier> review(const Evidence& evidence, Report& report) {
  if (evidence.finds_no_signal) {
    report.doubt = Doubt::upper_edge;
    return {};
  }
  const SpectralEvidence* spectrum = evidence.spectrum;
  report.fits_smoothed_noise = spectrum && fits_smoothed_noise(evidence);
  std::optional<Outlier> outlier;
  if (evidence.residual && (!spectrum || spectrum->residual_dof >= ample_residual_dof)) {
    outlier = inspect_residual(evidence, report);
    if (report.reliable() && leaves_gross_residual(evidence, report)) report.doubt = Doubt::misfit;
  }
  if (evidence.fits_nearly_all && report.reliable()) report.doubt = Doubt::hidden_noise;
  if (!spectrum || !report.reliable()) return outlier;

  if (report.fits_smoothed_noise || (evidence.is_default && may_hide_noise(evidence, report))) {
    report.doubt = Doubt::hidden_noise;
  } else if (spectrum->violates_picard_condition) {
    report.doubt = Doubt::no_solution;
  } else if (!evidence.is_default && is_amplified_noise(*spectrum)) {
    report.doubt = Doubt::hidden_noise;
  }
  return {};
}

void review_constrained(bool shows_noise, bool contradicts, Report& report) {
  // Of smoothed noise, the residual shows only the weak end.
  const bool uncovers_noise =
      report.doubt == Doubt::hidden_noise && shows_noise && !report.fits_smoothed_noise;
  // Constraints can keep x from growing where the data alone do not.
  if (report.doubt == Doubt::no_solution || uncovers_noise) report.doubt = Doubt::none;
  if (report.reliable() && contradicts) report.doubt = Doubt::conflict;
}

}  // namespace wellposed::detail
