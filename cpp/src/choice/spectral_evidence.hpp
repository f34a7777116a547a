// Gathers the SpectralEvidence of a block of columns, a tile at a time.
#pragma once

#include "choice/evidence.hpp"
#include "choice/picard.hpp"

namespace wellposed::detail {

/// What `filter_shares` takes with the RoundedValues, for a tile.
FloatRow settings_of(const Spectra& spectra, Filter filter, Queue columns,
                     const double* parameters);

// The arrays have an entry for each column of the block, in its scaled units.

/// Finds the sums over the spectrum. Where `noise` is unknown, the residual gives it. A column is
/// marked as violating the Picard condition if its significant terms grow, which is only a screen.
void sum_evidence(const Spectra& spectra, Filter filter, Queue queue, const double* parameters,
                  const double* noise, SpectralEvidence* evidence);

/// For the marked columns: keeps the mark only if a model with ν < 0 explains the data far better
/// than any proper one.
void confirm_growth(PicardWeigher& picard, Queue queue, SpectralEvidence* evidence);

}  // namespace wellposed::detail
