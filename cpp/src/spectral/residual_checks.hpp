// What the residual shows datum by datum, and the spectrum cannot: an outlier, or a misfit.
#pragma once

#include <optional>

#include "core/scalars.hpp"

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
  double size;  ///< Its distance from that prediction, relative to ‖b‖.
};

/// `freedom` holds the 1 − Hᵢᵢ of DataSpace, or is empty if they are all about 1. `unit` is ‖b‖.
std::optional<Outlier> find_outlier(const Vector<Complex>& residual, const Vector<double>& freedom,
                                    double unit);

/// Whether the residual is smoother, or keeps its pattern for longer, than any noise that the
/// default rule allows for.
bool is_misfit(const Vector<Complex>& residual, double unit);

}  // namespace wellposed::detail
