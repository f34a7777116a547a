// What the default rule believes of the data: the Picard models, with noise of any colour.
#pragma once

#include "choice/picard.hpp"

namespace wellposed::detail {

struct DefaultFit : PicardFit {
  /// The level of white noise that stands in for the real noise, at the filter's transition.
  double equivalent_noise;
  bool is_coloured = false;
  /// Whether what it takes for sharp detail could also be coloured noise.
  bool has_uncertain_detail = false;
};

/// `noise` is the standard deviation of a datum in the spectrum's units, or unknown. `space` may be
/// null.
DefaultFit fit_default(const Spectrum& spectrum, double noise, DataSpace* space);

}  // namespace wellposed::detail
