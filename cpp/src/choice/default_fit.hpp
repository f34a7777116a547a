// What the default rule believes of a block of columns, and the filter that it aims for.
//
//   1. Every column gets the average of the Picard models' filters, under white noise.
//   2. A picture may get a stronger filter from scene.hpp. Any other column is screened for colour.
//   3. Where a colour is believed, step 1 is done again with the noise at the filter's transition.
#pragma once

#include "choice/colour.hpp"
#include "choice/picard.hpp"

namespace wellposed::detail {

/// In the column's scaled units.
struct ColumnFit : PicardFit {
  /// The level of white noise that stands in for the real noise, at the filter's transition.
  double equivalent_noise;
  bool is_coloured = false;
  /// Whether a colour was turned down, since what it took from x was sharp detail.
  bool keeps_detail = false;
  /// Whether that detail could also be coloured noise.
  bool has_uncertain_detail = false;
  bool is_fitted = true;
};

/// It belongs to one thread. Levels of noise come in arrays with an entry for each column of the
/// block, as for PicardWeigher.
class DefaultFit {
 public:
  explicit DefaultFit(const Spectra& spectra)
      : spectra_(spectra), picard_(spectra), colour_(spectra) {}

  /// Builds and allocates now whatever one column would otherwise on first use.
  void reserve();

  /// For when the spectra have new data.
  void forget() {
    fits_.clear();
    picard_.forget();
  }
  bool has(Index column) const { return !fits_.empty() && fits_[column].is_fitted; }

  /// `space` may be null.
  void fit(Queue queue, const double* given_noise, DataSpace* space);

  /// Aims for the filter that suits white noise of these levels instead. The ColumnFits stay.
  void aim_for(Queue queue, const double* noise);

  const ColumnFit& operator[](Index column) const { return fits_[column]; }

  /// The target's 1 − fᵢ, padded like the spectrum. An fᵢ below `least_factor` counts as 0. They
  /// last until the next call.
  const Vector<double>& rejected(Index column, double least_factor = 0);

  /// Sets parameters[column] to that whose solution is nearest to the target's.
  void find_nearest(Queue queue, Filter filter, double* parameters) const;
  double nearest(Index column, Filter filter) const;

  const Spectra& spectra() const { return spectra_; }
  PicardWeigher& picard() { return picard_; }
  ColourFinder& colour() { return colour_; }

 private:
  void make_room();
  void average(const WeighedTile& tile);
  void fit_white(Queue queue, const double* noise);
  void allow_for_scene(Index column, double given_noise);
  void allow_for_colour(Queue queue, const double* given_noise, DataSpace* space);
  void keep_detail(const double* given_noise, DataSpace& space);

  const Spectra& spectra_;
  PicardWeigher picard_;
  ColourFinder colour_;
  TiledMatrix<float> target_;  // all the fᵢ, then all the 1 − fᵢ
  mutable TileRows<float> terms_;
  std::vector<ColumnFit> fits_;
  std::vector<Index> coloured_;
  std::vector<double> levels_, white_counts_;
  Vector<double> rejected_;
};

}  // namespace wellposed::detail
