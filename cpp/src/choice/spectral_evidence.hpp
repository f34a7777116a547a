// Gathers the SpectralEvidence of a block of columns, a tile at a time.
#pragma once

#include "choice/evidence.hpp"
#include "choice/picard.hpp"

namespace wellposed::detail {

// The arrays have an entry for each column of the block, in its scaled units.

/// Finds the sums over the spectrum. Where `noise` is unknown, the residual gives it. A column is
/// marked as violating the Picard condition if its significant terms grow, which is only a screen.
void sum_evidence(const Spectra& spectra, Filter filter, Queue queue, const double* parameters,
                  const double* noise, SpectralEvidence* evidence);

/// Marks the columns in which the terms of x fall, and then grow again while those of b stay level
/// and faint. That is the pass band of smoothed noise, which the filter has taken for signal.
void find_regrowth(const Spectra& spectra, Filter filter, Queue queue, const double* parameters,
                   SpectralEvidence* evidence);

/// For the marked columns: keeps the mark only if a model with ν < 0 explains the data far better
/// than any proper one.
void confirm_growth(PicardWeigher& picard, Queue queue, SpectralEvidence* evidence);

/// The posterior probability, with unknown white noise, that the filter lets through so much noise
/// that x has several times the error that it need have.
void find_chance_of_overfit(const Spectra& spectra, PicardWeigher& picard, Filter filter,
                            Queue queue, const double* parameters, SpectralEvidence* evidence);

}  // namespace wellposed::detail
