#include "choice/default_fit.hpp"

#include <cmath>

#include "choice/filter_path.hpp"
#include "choice/residual_checks.hpp"

namespace wellposed::detail {
namespace {

/// A colour is believed only if the level that goes with it is within this factor of a given one.
constexpr double agreement = 2;

/// A picture's spectrum follows the Picard models so loosely that colour often fits it better. So
/// its level must also be this many times what the data's differences show.
constexpr double picture_contrast = 2.5;

/// Sharp detail that the instrument cuts off has the spectrum of coloured noise. It can be told
/// from that only if the colour takes so many components from x.
constexpr double fewest_to_localize = 50;

DefaultFit as_white(const PicardFit& fit) { return {fit, fit.noise}; }

/// The target becomes Tikhonov's filter at the scene's λ, if that is the stronger.
DefaultFit with_scene(const Spectrum& spectrum, const PicardFit& white, double given) {
  const FilterPath path(Filter::tikhonov, spectrum);
  const double white_lam = path.nearest(white.rejected);
  const std::optional<Tuning> scene = spectrum.context().scene(
      {white_lam * spectrum.sigma_unit(), white.noise * spectrum.data_unit()});
  if (!scene || scene->lam <= white_lam * spectrum.sigma_unit()) return as_white(white);

  Vector<double>& rejected = spectrum.work().picard.rejected;
  rejected.head(spectrum.size()) = path.rejected(scene->lam / spectrum.sigma_unit());
  const double signal = spectrum.values().total_count - rejected.dot(spectrum.values().count);
  const double noise = scene->noise / spectrum.data_unit();
  // In a Wiener filter each (1 − f)|β|² is the noise's variance, and f(1 − f) marks the transition.
  const auto [power, count] =
      path.sums(scene->lam / spectrum.sigma_unit(), [](const Spectrum::Terms& t) {
        return std::array{t.f * t.g * t.g * t.power, t.f * t.g * t.count};
      });
  const double equivalent = std::max(noise, std::sqrt(power / count));
  return {{rejected, std::isnan(given) ? noise : given, signal}, equivalent, true};
}

}  // namespace

DefaultFit fit_default(const Spectrum& spectrum, double noise, DataSpace* space) {
  const PicardFit white = fit_picard(spectrum, noise);
  if (spectrum.context().scene) return with_scene(spectrum, white, noise);
  if (!spectrum.context().may_be_coloured) return as_white(white);

  const std::optional<Colour> colour = fit_colour(spectrum, white);
  if (!colour) return as_white(white);
  if (space != nullptr && space->layout().size() > 1 &&
      colour->overall * spectrum.data_unit() <
          picture_contrast * space->differences().deviation()) {
    return as_white(white);
  }
  const double overall = std::isnan(noise) ? colour->overall : noise;
  const double scale = overall / colour->overall;
  if (!(1 / agreement < scale && scale < agreement)) return as_white(white);
  const double equivalent = scale * colour->at_transition;
  PicardFit fit = fit_picard(spectrum, equivalent);
  const double removed = white.signal_count - fit.signal_count;
  if (space != nullptr && removed >= fewest_to_localize) {
    const Localized detail = how_localized(space->residual(fit.rejected), spectrum.context().data);
    if (detail != Localized::no) {
      DefaultFit with_detail = as_white(fit_picard(spectrum, noise));
      with_detail.has_uncertain_detail = detail == Localized::perhaps;
      return with_detail;
    }
  }
  fit.noise = overall;
  return {fit, equivalent, true};
}

}  // namespace wellposed::detail
