// The Picard model, from which the default rule and the noise estimate come.
//
// Each coefficient is noise plus a signal that decays along the spectrum:
//
//     βᵢ ~ N(0, η²(1 + hᵢ)),   hᵢ = level · shapeᵢ.
//
// One model's best filter is hᵢ/(1 + hᵢ). The filters of a grid of models are averaged, weighted by
// likelihood and also by how small an error each model leaves. The second weight makes the average
// minimize the error relative to the best attainable, so that an unlikely model with a huge error
// cannot drag it.
#pragma once

#include <optional>
#include <vector>

#include "choice/spectrum.hpp"
#include "core/function_ref.hpp"

namespace wellposed::detail {

/// shapeᵢ = σᵢ^(2 + 2ν) · i^(−p) · ‖vᵢ‖^(−2μ). With all three zero, Lx is white noise.
struct Decay {
  double nu = 0;  ///< The smoothness of x, as A measures it.
  double p = 0;   ///< Smoothness that A does not reflect, as when its singular values fall slowly.
  double mu = 0;  ///< How much rougher x is than L expects. At 1, x itself is white noise.
  double lead = 0;  ///< What the first entry has beyond that, in log shape.
};

/// A model whose weight is below e⁻²¹ ≈ 1e-9 of the largest is left out of an average.
inline constexpr double negligible_log_weight = -21;

/// So many degrees of freedom in the residual measure the noise well enough.
inline constexpr double ample_residual_dof = 10;

/// The logarithms from which every shape is made.
struct PicardAxes {
  explicit PicardAxes(const SingularValues& values);

  /// The means over bins of entries. `ends` holds the entry after each bin.
  PicardAxes pooled(std::span<const Index> ends) const;

  /// False for a decay that would only repeat another on these axes.
  bool is_distinct(Decay decay) const;

  /// Whether σ₁ stands apart from the rest.
  bool has_lone_first() const;

  /// log shapeᵢ
  auto shape(Decay decay) const {
    return (2 + 2 * decay.nu) * sigma - decay.p * index - 2 * decay.mu * gain +
           decay.lead * is_first;
  }

  Eigen::ArrayXd sigma, index, gain;
  Eigen::ArrayXd is_first;  ///< 1, 0, 0, …
};

/// A grid of models on given singular values.
class PicardModels {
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

  Index size() const { return log_volume.size(); }

  Decay decay(Index model) const { return definitions_[model].first; }

  /// One model's hᵢ, which `noise_share` has lost where they are tiny.
  Eigen::ArrayXd signal(Index model, const PicardAxes& axes) const;

  Matrix<double> noise_share;  ///< 1/(1 + hᵢ), with one model in each column.
  Vector<double> log_volume;   ///< Σ log(1 + hᵢ)
  Vector<double> log_risk;     ///< Of the expected squared error of x, for unit noise.

 private:
  Eigen::ArrayXd h_;
  std::vector<std::pair<Decay, double>> definitions_;  // each with its h at the first entry
};

/// All that does not depend on b.
struct PicardTables {
  explicit PicardTables(const SingularValues& values);
  PicardAxes axes;
  PicardModels plausible, growing;
};

/// Work space for fitting.
struct PicardWork {
  /// Makes room for any fit, so that none allocates.
  void reserve(const SingularValues& values);
  void make_room(Index models);

  PicardModels close;
  // For each model. They are aligned, since Eigen's sums would otherwise round by their address.
  Eigen::ArrayXd log_variance, log_likelihood, log_weight;
  const PicardModels* fitted = nullptr;  ///< The grid of the last fit.
  std::vector<Index> contenders;
  Vector<double> rejected, trial;
};

/// In the spectrum's scaled units.
struct PicardFit {
  /// 1 − fᵢ for the averaged filter, padded like the spectrum. It lasts until the next fit.
  const Vector<double>& rejected;
  double noise;         ///< η, as given or as estimated.
  double signal_count;  ///< Σfᵢ
};

/// `noise` is η in the spectrum's units, or unknown.
PicardFit fit_picard(const Spectrum& spectrum, double noise);

struct LikelyModel {
  double weight;          ///< They add up to 1.
  double noise;           ///< η
  Eigen::ArrayXd signal;  ///< hᵢ
};

/// The models to believe in when the question is where x lies, and not which filter is best.
std::vector<LikelyModel> likely_models(const Spectrum& spectrum, double noise);

/// The probability that a filter lets through so much noise that x has three times the error that
/// it need have. It must follow a fit with unknown noise. `rejected(i)` is the filter's 1 − fᵢ.
double chance_of_overfit(const Spectrum& spectrum, FunctionRef<double(Index)> rejected);

/// Whether the coefficients of x keep growing as far as the data stand above `noise`, so that no
/// solution of moderate norm exists.
bool violates_picard_condition(const Spectrum& spectrum, double noise);

}  // namespace wellposed::detail
