// Finds the colour of the noise. A cheap test screens every column, and the few that fail it queue
// for the models of colour_models.hpp.
#pragma once

#include <optional>

#include "choice/colour_models.hpp"
#include "choice/spectrum.hpp"
#include "core/function_ref.hpp"

namespace wellposed::detail {

/// Standard deviations, in the spectrum's units.
struct Colour {
  double at_transition;  ///< Of the white noise that would call for the same filter.
  double overall;        ///< Of one datum.
};

/// What the Picard models make of one column.
struct PicardFit {
  double noise;         ///< η, as given or as estimated.
  double signal_count;  ///< Σfᵢ
};

/// It belongs to one thread.
class ColourFinder {
 public:
  explicit ColourFinder(const Spectra& spectra) : spectra_(spectra) {}

  /// Builds and allocates now whatever one column would otherwise on first use.
  void reserve();

  /// Calls `found` for each column whose noise does not pass as white, in order. `white` and
  /// `filters` come from the fit for white noise. The second has all its fᵢ, and then all its 1 −
  /// fᵢ.
  void find(Queue queue, const TiledMatrix<float>& filters, FunctionRef<PicardFit(Index)> white,
            FunctionRef<void(Index column, Colour)> found);

  /// Calls `visit` for each tile of the queue, with the posterior over all the models. It screens
  /// nothing out.
  void weigh(Queue queue,
             FunctionRef<void(Queue columns, const ColourTables&, const Posterior&)> visit);

 private:
  void weigh_tile(const ColourTables& tables, Queue columns);
  void average(const ColourTables& tables, Index count);
  std::optional<Colour> believed(const ColourTables& tables, Index lane, PicardFit white) const;

  const Spectra& spectra_;
  std::vector<Index> suspects_;
  TileRows<float> binned_;
  Posterior posterior_;
  // For the last tile: the probabilities of white and of coloured noise, and the weighted means of
  // the two logarithms of ColourTables.
  FloatRow as_white_, as_coloured_, log_at_transition_, log_overall_;
};

}  // namespace wellposed::detail
