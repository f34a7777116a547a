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

}  // namespace

void PicardWeigher::reserve() {
  const PicardTables& tables = spectra_.tables().picard();
  posterior_.reserve(std::max(tables.plausible.size(), fine_grid(0).size()));
  refined_.reserve(1);
  centres_.resize(1);
}

WeighedTile PicardWeigher::weigh(const PicardModels& models, Queue columns, const double* noise) {
  const RuleContext& context = spectra_.context();
  WeighedTile tile{columns, spectra_.rounded_powers().gather(columns), models, posterior_, {}};
  posterior_.weigh(models, {.columns = std::ssize(columns),
                            .powers = tile.powers,
                            .remainder = tile.powers[spectra_.size()],
                            .noise = row_of<double>(
                                columns, [&](Index j) { return noise ? noise[j] : unknown; }),
                            .count = context.data - context.nullity,
                            .half_reals = context.half_reals()});
  for_lanes<float>(std::ssize(columns), [&](auto at) WELLPOSED_INLINE_LAMBDA {
    NumbersOf<decltype(at)> sum{};
    for (const FloatRow* weight = posterior_.weights(); const int k : posterior_.contenders()) {
      sum += at(*weight++) * models.signal_count[k];
    }
    at(tile.signal_count) = sum;
  });
  return tile;
}

void PicardWeigher::weigh(Queue queue, const double* noise,
                          FunctionRef<void(const WeighedTile&)> use) {
  refined_.clear();
  for_tiles(queue, [&](Queue columns) {
    const WeighedTile tile = weigh(spectra_.tables().picard().plausible, columns, noise);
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

const PicardModels& PicardWeigher::fine_grid(int centre) {
  auto grid = std::ranges::find(fine_grids_, centre, &FineGrid::centre);
  if (grid == fine_grids_.end()) {
    if (std::ssize(fine_grids_) < std::min(most_fine_grids, spectra_.columns()))
      fine_grids_.emplace_back();
    grid = std::prev(fine_grids_.end());
    const PicardTables& tables = spectra_.tables().picard();
    grid->models.build(spectra_.values(), tables.axes, fine_decays,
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
      return tile.models.log_risk[posterior.contenders()[c]] + posterior.log_variances()[c][0];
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
          {weight, std::sqrt(variance), tile.models.signal(posterior.contenders()[c])});
      total += weight;
    }
  });
  for (LikelyModel& model : likely) model.weight /= total;
  return likely;
}

}  // namespace wellposed::detail
