// What the residual shows datum by datum, and the spectrum cannot: an outlier, or a misfit.
#pragma once

#include <optional>

#include "choice/difference_statistics.hpp"
#include "core/function_ref.hpp"

namespace wellposed::detail {

/// With fewer data, no one of them can be told from the rest.
inline constexpr Index fewest_to_compare = 16;

// An outlier lies seven deviations from the fit, and makes a tenth of ρ. Since the deviation is
// itself estimated, fewer would raise false alarms in large batches of short data.
inline constexpr double outlier_power = 49;
inline constexpr double outlier_share = 0.1;

/// A residual whose power is below this share of the data's may be the error of a discretization.
inline constexpr double negligible_residual = 1e-6;

/// A datum far from what the others predict.
struct Outlier {
  Index place;
  double size;      ///< Its distance from that prediction, relative to ‖b‖.
  double leverage;  ///< Its Hᵢᵢ.
};

/// At most one of them is set.
struct Findings {
  std::optional<Outlier> outlier;
  /// Whether the residual is smoother, or keeps its pattern for longer, than any noise that the
  /// default rule allows for.
  bool is_misfit = false;
};

/// A residual that is formed only if the data's roughness suggests a finding.
struct LazyResidual {
  double norm;
  FunctionRef<const Vector<Complex>&()> entries;
  /// The 1 − Hᵢᵢ of DataSpace. Without them they count as 1.
  std::optional<FunctionRef<const Vector<double>&()>> leverage_complement = {};
};

/// `layout` is the shape of b, if it is an image.
Findings inspect_residual(const LazyResidual& residual, const DifferenceStatistics& differences,
                          std::span<const Index> layout);

/// The same for a residual of this norm that `form()` returns, in any scalar type.
template <class Form>
Findings inspect_residual(double norm, const Form& form, const DifferenceStatistics& differences,
                          std::span<const Index> layout) {
  Vector<Complex> formed;
  const auto entries = [&]() -> const Vector<Complex>& {
    formed = form().template cast<Complex>();
    return formed;
  };
  return inspect_residual({norm, entries}, differences, layout);
}

/// Whether a residual's power lies in a few places, as that of noise does not.
enum class Localized { no, perhaps, yes };

/// `count` of the residual's entries stand for data that are present.
Localized how_localized(const Vector<Complex>& residual, double count);

}  // namespace wellposed::detail
