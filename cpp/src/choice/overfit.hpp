// Whether the default rule has taken noise for signal.
#pragma once

#include "choice/colour.hpp"
#include "choice/evidence.hpp"
#include "choice/picard.hpp"

namespace wellposed::detail {

// The arrays have an entry for each column of the block, in its scaled units.

/// The posterior probability, with unknown white noise, that the filter lets through so much noise
/// that x has several times the error that it need have.
void find_chance_of_overfit(const Spectra& spectra, PicardWeigher& picard, Filter filter,
                            Queue queue, const double* parameters, SpectralEvidence* evidence);

/// Marks the columns in which the terms of x fall and then grow again, while those of b stay level
/// and faint. That may be the pass band of smoothed noise, which the filter has taken for signal.
void find_regrowth(const Spectra& spectra, Filter filter, Queue queue, const double* parameters,
                   SpectralEvidence* evidence);

/// Like `find_chance_of_overfit`, but for noise that is as likely to be coloured as white, and with
/// `coloured_overfit_risk`. It takes at most two rows of `work` for each entry of the spectrum.
void find_chance_of_fitted_colour(const Spectra& spectra, ColourFinder& colour, Filter filter,
                                  Queue queue, const double* parameters, TileRows<float>& work,
                                  SpectralEvidence* evidence);

}  // namespace wellposed::detail
