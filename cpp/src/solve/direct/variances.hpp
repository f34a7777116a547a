// The variances that white noise gives each entry of x, for a batch on one factorization.
#pragma once

#include "spectral/filter.hpp"
#include "spectral/svd_data.hpp"

namespace wellposed::detail {

/// Column j gets η²Σ(fᵢ/σᵢ)²|vᵢ|², for the parameter and the level η of problem j.
template <class T>
void find_variances(const SvdData<T>& a, Filter filter, const PerColumn& parameters,
                    const PerColumn& noise_std, MatrixOut<double> variances);

}  // namespace wellposed::detail
