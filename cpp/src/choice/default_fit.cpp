#include "choice/default_fit.hpp"

#include <cmath>

#include "choice/nearest.hpp"
#include "choice/residual_checks.hpp"
#include "core/lane_math.hpp"

namespace wellposed::detail {
namespace {

// These two find the weighted means of the models' fᵢ, and of their 1 − fᵢ where fᵢ is over a half.

void average_filters(const PicardModels& models, const Posterior& posterior, Index n, Index columns,
                     FloatRow* kept, FloatRow* rejected) {
  models.prepare_filters(posterior.contenders());
  multiply(models.kept_share, n, posterior.contenders(), posterior.weights(), columns, kept);
  Index end = 0;
  for_lanes<float>(columns, [&](auto at) WELLPOSED_INLINE_LAMBDA {
    for (Index i = n; i > end; --i) {
      if (any_positive(at(kept[i - 1]) - 0.5f)) end = i;
    }
  });
  multiply(models.rejected_share, end, posterior.contenders(), posterior.weights(), columns,
           rejected);
}

void average_filters(const OwnModels& models, const Posterior& posterior, Index n, Index columns,
                     FloatRow* kept, FloatRow* rejected) {
  for_lanes<float>(columns, [&](auto at) WELLPOSED_INLINE_LAMBDA {
    for (Index i = 0; i < n; ++i) {
      NumbersOf<decltype(at)> all_kept{}, all_rejected{};
      for (const FloatRow* weight = posterior.weights(); const int k : posterior.contenders()) {
        const auto [f, g] = models.shares(at, k, i);
        all_kept += at(*weight) * f;
        all_rejected += at(*weight++) * g;
      }
      at(kept[i]) = all_kept;
      at(rejected[i]) = all_rejected;
    }
  });
}

}  // namespace

void DefaultFit::reserve() {
  make_room();
  picard_.reserve();
  terms_.reserve(spectra_.size());
  colour_.reserve();
  coloured_.reserve(1);
  levels_.resize(1);
  white_counts_.resize(1);
}

void DefaultFit::make_room() {
  // A product writes whole registers of rows.
  target_.resize(2 * spectra_.size() + widest_lanes, spectra_.columns());
  fits_.resize(spectra_.columns(), {{}, unknown, false, false, false, false});
  rejected_.setZero(ceil_div(spectra_.size(), lanes<double>) * lanes<double>);
}

void DefaultFit::fit(Queue queue, const double* given_noise, DataSpace* space) {
  if (queue.empty()) return;
  make_room();
  fit_white(queue, given_noise);
  if (spectra_.context().scene) {
    for (const Index j : queue) allow_for_scene(j, given_noise ? given_noise[j] : unknown);
  } else if (spectra_.context().may_be_coloured && spectra_.context().adopts_colour) {
    allow_for_colour(queue, given_noise, space);
  }
}

void DefaultFit::average(const WeighedTile& tile) {
  const Index n = spectra_.size(), count = std::ssize(tile.columns);
  target_.fill(tile.columns, [&](FloatRow* kept) {
    FloatRow* rejected = kept + n;
    tile.with_models([&](const auto& models) {
      average_filters(models, tile.posterior, n, count, kept, rejected);
    });
    for_lanes<float>(count, [&](auto at) WELLPOSED_INLINE_LAMBDA {
      for (Index i = 0; i < n; ++i)
        at(rejected[i]) = at(kept[i]) > 0.5f ? at(rejected[i]) : 1 - at(kept[i]);
    });
  });
}

void DefaultFit::aim_for(Queue queue, const double* noise) {
  picard_.weigh(queue, noise, [&](const WeighedTile& tile) { average(tile); });
}

void DefaultFit::fit_white(Queue queue, const double* noise) {
  picard_.weigh(queue, noise, [&](const WeighedTile& tile) {
    average(tile);
    for (Index lane = 0; const Index j : tile.columns) {
      const double eta = tile.posterior.noise(lane);
      fits_[j] = {{eta, tile.signal_count[lane++]}, eta};
    }
  });
}

/// The target becomes Tikhonov's filter at the scene's λ, if that is the stronger.
void DefaultFit::allow_for_scene(Index column, double given_noise) {
  const SingularValues& values = spectra_.shared_values();
  const double lam_unit = values.unit, data_unit = spectra_.data_unit(column);
  const Tuning white{nearest(column, Filter::tikhonov) * lam_unit, fits_[column].noise * data_unit};
  const std::optional<Tuning> scene = spectra_.context().scene(column, white);
  if (!scene || scene->lam <= white.lam) return;

  const double mu = abs2(scene->lam / lam_unit);
  double signal_count = 0, power = 0, count = 0;
  for (Index i = 0, n = spectra_.size(); i < n; ++i) {
    const double d = abs2(values.sigma[i]), f = d / (d + mu), g = mu / (d + mu);
    target_(i, column) = static_cast<float>(f);
    target_(n + i, column) = static_cast<float>(g);
    signal_count += f * values.count[i];
    // In a Wiener filter each (1 − f)|β|² is the noise's variance, and f(1 − f) marks the
    // transition.
    power += f * g * g * spectra_.powers()(i, column);
    count += f * g * values.count[i];
  }
  const double noise = scene->noise / data_unit;
  fits_[column] = {{std::isnan(given_noise) ? noise : given_noise, signal_count},
                   std::max(noise, std::sqrt(power / count)),
                   true};
}

void DefaultFit::allow_for_colour(Queue queue, const double* given_noise, DataSpace* space) {
  const bool is_picture = space != nullptr && space->sampling(queue.front()).layout.size() > 1;
  coloured_.clear();
  const auto white = [&](Index j) -> PicardFit { return fits_[j]; };
  colour_.find(queue, target_, white, [&](Index j, Colour colour) {
    if (is_picture && colour.overall * spectra_.data_unit(j) <
                          picture_contrast * space->differences(j).deviation()) {
      return;
    }
    const double overall =
        given_noise && !std::isnan(given_noise[j]) ? given_noise[j] : colour.overall;

    const double scale = overall / colour.overall;
    if (!(1 / level_agreement < scale && scale < level_agreement)) return;
    levels_.resize(spectra_.columns());
    white_counts_.resize(spectra_.columns());
    levels_[j] = scale * colour.at_transition;
    white_counts_[j] = fits_[j].signal_count;
    fits_[j] = {{overall, unknown}, levels_[j], true};
    coloured_.push_back(j);
  });

  picard_.weigh(coloured_, levels_.data(), [&](const WeighedTile& tile) {
    average(tile);
    for (Index lane = 0; const Index j : tile.columns)
      fits_[j].signal_count = tile.signal_count[lane++];
  });
  if (space != nullptr) keep_detail(given_noise, *space);
}

/// Goes back to white noise where what the colour has taken from x cannot be noise: it lies in a
/// few places, or it is a wave that A explains to the last datum.
void DefaultFit::keep_detail(const double* given_noise, DataSpace& space) {
  const RuleContext& context = spectra_.context();
  for (const Index& j : coloured_) {
    if (white_counts_[j] - fits_[j].signal_count < fewest_to_localize) continue;
    const Vector<Complex>& residual = space.residual(j, rejected(j));
    const Localized detail = how_localized(residual, context.data);
    const bool is_wave = context.data - context.nullity - white_counts_[j] < ample_residual_dof &&
                         is_misfit(residual, space.sampling(j).weighting, spectra_.data_unit(j));
    if (detail == Localized::no && !is_wave) continue;
    fit_white({&j, 1}, given_noise);
    fits_[j].keeps_detail = true;
    fits_[j].has_uncertain_detail = detail == Localized::perhaps;
  }
}

const Vector<double>& DefaultFit::rejected(Index column, double least_factor) {
  const Index n = spectra_.size();

  const FloatRow* filters = target_.tile_of(column);
  for (Index i = 0; i < n; ++i) {
    const double f = filters[i][column % tile_width], g = filters[n + i][column % tile_width];
    rejected_[i] = g < f ? g : f < least_factor ? 1 : 1 - f;
  }
  return rejected_;
}

void DefaultFit::find_nearest(Queue queue, Filter filter, double* parameters) const {
  for_tiles(queue, [&](Queue columns) {
    const DoubleRow found =
        nearest_parameter(spectra_, filter, columns, target_.gather(columns), terms_);
    for (Index lane = 0; const Index j : columns) parameters[j] = found[lane++];
  });
}

double DefaultFit::nearest(Index column, Filter filter) const {
  const Queue alone(&column, 1);
  return nearest_parameter(spectra_, filter, alone, target_.gather(alone), terms_)[0];
}

}  // namespace wellposed::detail
