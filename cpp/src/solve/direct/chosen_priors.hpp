// Tikhonov's method on a factorization whose penalty the data are to choose.
#pragma once

#include "solve/direct/filters.hpp"
#include "wellposed/spectral/interval.hpp"

namespace wellposed::detail {

/// As `solve_direct`. Every column is solved with L = I, and those that favour another prior are
/// solved again with that, unless their noise is coloured.
template <class T>
void solve_with_chosen_priors(const SvdData<T>& a, const MatrixView<T>& b,
                              const FilterChoice& method, const DirectOptions<T>& options,
                              MatrixOut<T> x, Report* reports);

/// Bounds around that solution, from its root-mean-square distance to the true x under all the
/// priors and their λ, each weighted by its likelihood. Nothing if the noise is coloured.
std::optional<Interval> interval_from_priors(const SvdData<double>& a, VectorIn<double> b,
                                             double level, const DirectOptions<double>& options);

}  // namespace wellposed::detail
