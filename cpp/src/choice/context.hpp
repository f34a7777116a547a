// What a solver tells the rules about its data, beside their spectrum.
#pragma once

#include <functional>
#include <optional>

#include "choice/difference_statistics.hpp"

namespace wellposed::detail {

/// Tikhonov's λ, and the standard deviation of the noise that it suits.
struct Tuning {
  double lam, noise;
};

/// From a column's tuning for white noise, a stronger one if its data call for that as a picture.
/// Both are in the units that the spectrum was given in.
using ImageRetuning = std::function<std::optional<Tuning>(Index column, Tuning white)>;

struct RuleContext {
  double data;              ///< m, without the missing data.
  double nullity = 0;       ///< Directions that are always fitted, like the null space of L.
  bool is_complex = false;  ///< Whether each datum holds two real numbers.
  bool has_prior = false;
  bool may_be_coloured = true;  ///< Whether the default rule is to look for coloured noise.
  /// If not, a colour can raise a doubt but leaves the choice as it is.
  bool adopts_colour = true;
  double noise_ceiling = infinity;  ///< Coloured noise of a greater deviation cannot be.
  ImageRetuning scene = {};         ///< Set if the data are a blurred picture or volume.
  /// Those of the data, for a spectrum that comes with no DataSpace.
  DifferenceStatistics differences = {};

  /// Those explain data too, and having nothing to add to them is no failure.
  bool has_prior_or_null_space() const { return has_prior || nullity > 0; }

  /// Half the real numbers in a datum, which is its factor in a Gaussian log-likelihood.
  double half_reals() const { return is_complex ? 1 : 0.5; }
};

/// How the data were taken.
struct Sampling {
  std::span<const Index> layout = {};    ///< The shape of b, if it is an image.
  const Weighting* weighting = nullptr;  ///< Null if they are as they were measured.
};

/// The way from a block of spectra back to single data. `rejected` holds the 1 − fᵢ of a filter.
class DataSpace {
 public:
  virtual ~DataSpace() = default;

  virtual Sampling sampling(Index column) const = 0;

  virtual DifferenceStatistics differences(Index column) const = 0;

  /// b − Ax
  virtual const Vector<Complex>& residual(Index column, const Vector<double>& rejected) = 0;

  /// 1 − Hᵢᵢ, where H is the matrix that maps b to Ax. It is for the column of the last residual.
  virtual const Vector<double>& leverage_complement(const Vector<double>& rejected) = 0;
};

}  // namespace wellposed::detail
