// The Picard models: the priors among which the default rule averages.
//
// Each coefficient of the data is noise plus a signal that decays along the spectrum:
//
//     βᵢ ~ N(0, η²(1 + hᵢ)),   hᵢ = level · shapeᵢ.
//
// One model's best filter is Wiener's, fᵢ = hᵢ/(1 + hᵢ).
#pragma once

#include <atomic>
#include <mutex>
#include <numbers>
#include <optional>

#include "choice/constants.hpp"
#include "choice/posterior.hpp"
#include "spectral/filter.hpp"
#include "spectral/singular_values.hpp"

namespace wellposed::detail {

/// log shapeᵢ, from the logarithms of σᵢ, i and ‖vᵢ‖, in arrays or in registers of type R.
template <class R, class Numbers>
WELLPOSED_INLINE auto log_shape(Decay decay, const Numbers& sigma, const Numbers& index,
                                const Numbers& gain, const Numbers& is_first) {
  return static_cast<R>(2 + 2 * decay.nu) * sigma - static_cast<R>(decay.p) * index -
         static_cast<R>(2 * decay.mu) * gain + static_cast<R>(decay.lead) * is_first;
}

/// About the change of log level that moves the place where the signal meets the noise by a decade.
inline double log_decade(Decay decay) {
  return (2 + 2 * decay.nu + std::min(decay.p, 4.0) / 2) * std::numbers::ln10;
}

/// Keeps rounding error from taking a level off a whole number of them.
inline constexpr double level_slack = 1e-3;

/// The logarithms from which every shape is made.
struct PicardAxes {
  explicit PicardAxes(const SingularValues& values);

  /// The means over bins of entries. `ends` holds the entry after each bin.
  PicardAxes pooled(std::span<const Index> ends) const;

  /// False for a decay that would only repeat another on these axes.
  bool is_distinct(Decay decay) const;

  /// Whether σ₁ stands apart from the rest.
  bool has_lone_first() const;

  /// log shapeᵢ. Nothing is allocated if `shape` has its size already.
  void find_shape(Decay decay, Eigen::ArrayXd& shape) const;

  Eigen::ArrayXd sigma, index, gain;
  Eigen::ArrayXd is_first;  ///< 1, 0, 0, …
};

/// A grid of models on given singular values.
class PicardModels : public ModelGrid {
 public:
  /// A model's log hᵢ at one entry.
  struct Anchor {
    Index entry;
    double log_h;
    double lead = 0;  ///< That of its Decay.
  };

  /// Every plausible level of each decay or, given an anchor, a finer set of levels close to it.
  /// Building the same kind of grid again allocates nothing.
  void build(const SingularValues& values, const PicardAxes& axes, std::span<const Decay> decays,
             std::optional<Anchor> anchor = {});

  /// A model at the entry where its signal is nearest to the noise.
  Anchor transition_of(Index model) const;

  /// One model's hᵢ.
  auto signal(Index model) const { return shapes_.col(decay_of_[model]) * level_[model]; }

  /// Fills in these models' columns of the next two tables. Most models are never asked for, and so
  /// cost neither the time nor the memory. Threads may call it at once.
  void prepare_filters(std::span<const int> models) const;

  /// The filter of a prepared model at entry i.
  template <class At>
  WELLPOSED_INLINE FilterShares<NumbersOf<At>> shares(At at, int model, Index i) const {
    return {at(kept_share(i, model)), at(rejected_share(i, model))};
  }

  /// The 1 − fᵢ and the fᵢ, with one model in each column. Single precision could not get a tiny
  /// one from the other.
  FloatTable rejected_share, kept_share;
  std::vector<float> signal_count;  ///< Σfᵢ

 private:
  void tabulate(const SingularValues& values);

  Eigen::ArrayXXd shapes_;  // the hᵢ of each decay, at its lowest level
  std::vector<double> leads_, level_;
  std::vector<int> decay_of_;
  Eigen::ArrayXd shape_;
  Eigen::ArrayXXd work_;
  mutable std::vector<std::atomic<bool>> is_prepared_;
  mutable std::mutex guard_;
};

/// All that does not depend on b.
struct PicardTables {
  explicit PicardTables(const SingularValues& values);
  PicardAxes axes;
  PicardModels plausible, growing;
};

}  // namespace wellposed::detail
