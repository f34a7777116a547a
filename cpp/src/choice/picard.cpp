#include "choice/picard.hpp"

#include <algorithm>
#include <cmath>

namespace wellposed::detail {
namespace {

/// A batch with one kind of noise needs about three fine grids. Each takes 3 KB for each entry.
constexpr Index most_fine_grids = 8;

/// The place among the contenders of the greatest of `shares`, in one lane.
std::size_t heaviest(const Posterior& posterior, const FloatRow* shares, Index lane) {
  std::size_t best = 0;
  for (std::size_t c = 1; c < posterior.contenders().size(); ++c) {
    if (shares[c][lane] > shares[best][lane]) best = c;
  }
  return best;
}

/// The mean by weight of a number for each model.
template <class Entry>
FloatRow weighted_mean(const Posterior& posterior, Index columns, const Entry* values) {
  FloatRow mean{};
  for_lanes<float>(columns, [&](auto at) WELLPOSED_INLINE_LAMBDA {
    NumbersOf<decltype(at)> sum{};
    for (const FloatRow* weight = posterior.weights(); const int k : posterior.contenders()) {
      sum += at(*weight++) * at(values[k]);
    }
    at(mean) = sum;
  });
  return mean;
}

}  // namespace

void PicardWeigher::reserve() {
  const PicardTables& tables = spectra_.tables().picard();
  posterior_.reserve(std::max(tables.plausible.size(), fine_grid(0).size()));
  for (auto* each : {&refined_, &unweighed_}) each->reserve(1);
  peaks_.reserve(1);
  centres_.resize(1);
}

TileData PicardWeigher::data_of(Queue columns, const double* noise) const {
  const RuleContext& context = spectra_.context();
  const FloatRow* powers = spectra_.rounded_powers().gather(columns);
  return {.columns = std::ssize(columns),
          .powers = powers,
          .remainder = powers[spectra_.size()],
          .noise = row_of<double>(columns, [&](Index j) { return noise ? noise[j] : unknown; }),
          .count = context.data - context.nullity,
          .half_reals = context.half_reals()};
}

WeighedTile PicardWeigher::weigh(const PicardModels& models, Queue columns, const double* noise) {
  const TileData data = data_of(columns, noise);
  posterior_.weigh(models, data);
  return {columns,    data.powers,
          &models,    nullptr,
          posterior_, weighted_mean(posterior_, data.columns, models.signal_count.data())};
}

WeighedTile PicardWeigher::weigh(Family family, Queue columns, const double* noise) {
  const bool is_growing = family == Family::growing;
  if (spectra_.shares_values()) {
    const PicardTables& tables = spectra_.tables().picard();
    return weigh(is_growing ? tables.growing : tables.plausible, columns, noise);
  }
  const TileData data = data_of(columns, noise);
  const RoundedLanes<FloatRow> values = spectra_.own_values().rounded(columns);
  using Decays = std::span<const Decay>;
  own_models_.build(values, spectra_.size(), data.columns,
                    is_growing ? Decays(growing_decay) : Decays(coarse_decays));
  own_models_.measure(values, data.powers, posterior_.reserve(own_models_.size()));
  posterior_.weigh(own_models_.terms(), data);
  return {columns,    data.powers,
          nullptr,    &own_models_,
          posterior_, weighted_mean(posterior_, data.columns, own_models_.signal_count)};
}

void PicardWeigher::weigh(Queue queue, const double* noise,
                          FunctionRef<void(const WeighedTile&)> use) {
  refined_.clear();
  for_tiles(queue, [&](Queue columns) {
    const WeighedTile tile = weigh(Family::plausible, columns, noise);
    keep_peaks(tile, noise);
    const std::size_t before = refined_.size();
    for (Index lane = 0; lane < std::ssize(columns); ++lane) {
      if (!(tile.signal_count[lane] >= min_terms_for_fine_grid)) continue;
      centres_.resize(spectra_.columns());
      centres_[columns[lane]] =
          posterior_.contenders()[heaviest(posterior_, posterior_.weights(), lane)];
      refined_.push_back(columns[lane]);
    }
    if (refined_.size() - before < columns.size()) use(tile);
  });

  std::ranges::sort(refined_, {}, [&](Index j) { return std::pair(centres_[j], j); });
  for (auto first = refined_.begin(); first != refined_.end();) {
    const int centre = centres_[*first];
    const auto last =
        std::find_if(first, refined_.end(), [&](Index j) { return centres_[j] != centre; });
    const PicardModels& models = fine_grid(centre);
    for_tiles({first, last}, [&](Queue columns) { use(weigh(models, columns, noise)); });
    first = last;
  }
}

void PicardWeigher::keep_peaks(const WeighedTile& tile, const double* noise) {
  peaks_.resize(spectra_.columns(), unknown);
  for (Index lane = 0; const Index j : tile.columns) {
    if (!noise || std::isnan(noise[j])) peaks_[j] = tile.posterior.peak_log_likelihood(lane);
    ++lane;
  }
}

void PicardWeigher::weigh_growth(Queue queue, FunctionRef<void(Index, double)> use) {
  unweighed_.clear();
  for (const Index j : queue) {
    if (peaks_.empty() || std::isnan(peaks_[j])) unweighed_.push_back(j);
  }
  for_tiles(unweighed_, [&](Queue columns) {
    keep_peaks(weigh(Family::plausible, columns, nullptr), nullptr);
  });
  for_tiles(queue, [&](Queue columns) {
    const WeighedTile tile = weigh(Family::growing, columns, nullptr);
    for (Index lane = 0; const Index j : columns)
      use(j, tile.posterior.peak_log_likelihood(lane++) - peaks_[j]);
  });
}

const PicardModels& PicardWeigher::fine_grid(int centre) {
  auto grid = std::ranges::find(fine_grids_, centre, &FineGrid::centre);
  if (grid == fine_grids_.end()) {
    if (std::ssize(fine_grids_) < std::min(most_fine_grids, spectra_.columns()))
      fine_grids_.emplace_back();
    grid = std::prev(fine_grids_.end());
    const PicardTables& tables = spectra_.tables().picard();
    grid->models.build(spectra_.shared_values(), tables.axes, fine_decays,
                       tables.plausible.transition_of(centre));
    grid->centre = centre;
  }
  fine_grids_.splice(fine_grids_.begin(), fine_grids_, grid);
  return grid->models;
}

std::vector<LikelyModel> likely_models(const Spectra& spectra, double noise) {
  std::vector<LikelyModel> likely;
  double total = 0;
  PicardWeigher(spectra).weigh(spectra.all(), &noise, [&](const WeighedTile& tile) {
    const Posterior& posterior = tile.posterior;
    const auto log_error = [&](std::size_t c) -> double {
      return tile.shared_models->log_risk[posterior.contenders()[c]] +
             posterior.log_variances()[c][0];
    };
    const std::size_t likeliest = heaviest(posterior, posterior.probabilities(), 0);
    for (std::size_t c = 0; c < posterior.contenders().size(); ++c) {
      const double excess = std::max(0.0, log_error(c) - log_error(likeliest));
      const double weight = posterior.probabilities()[c][0] /
                            posterior.probabilities()[likeliest][0] *
                            std::exp(-roughness_discount * excess);
      if (!(weight > negligible_probability)) continue;
      const double variance =
          posterior.variance_unit(0) * std::exp(double{posterior.log_variances()[c][0]});
      likely.push_back(
          {weight, std::sqrt(variance), tile.shared_models->signal(posterior.contenders()[c])});
      total += weight;
    }
  });
  for (LikelyModel& model : likely) model.weight /= total;
  return likely;
}

}  // namespace wellposed::detail
