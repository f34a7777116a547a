// What the residual shows datum by datum, and the spectrum cannot.
#pragma once

#include <optional>

#include "core/scalars.hpp"
#include "operators/weighting.hpp"

namespace wellposed::detail {

/// A datum far from what the others predict.
struct Outlier {
  Index place;
  double size;      ///< Its distance from that prediction, relative to ‖b‖.
  double leverage;  ///< Its Hᵢᵢ.
};

/// By the deleted residuals. An empty `leverage_complement` is all ones. `unit` is ‖b‖.
std::optional<Outlier> find_outlier(const Vector<Complex>& residual,
                                    const Vector<double>& leverage_complement, double unit);

/// Whether the residual is smoother, or keeps its pattern for longer, than any noise that the
/// default rule allows for. `weighting` may be null.
bool is_misfit(const Vector<Complex>& residual, const Weighting* weighting, double unit);

/// Whether a residual's power lies in a few places, as that of noise does not.
enum class Localized { no, perhaps, yes };

/// `count` of the residual's entries stand for data that are present.
Localized how_localized(const Vector<Complex>& residual, double count);

}  // namespace wellposed::detail
