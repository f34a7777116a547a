#pragma once

#include "solve/direct/filtering.hpp"
#include "wellposed/spectral/filters.hpp"

namespace wellposed::detail {

/// Solves for every column of b, writing to the caller's `x` and `reports`.
template <class T>
void solve_direct(const SvdData<T>& a, const MatrixView<T>& b, const FilterChoice& method,
                  const DirectOptions<T>& options, MatrixOut<T> x, Report* reports);

/// The same for checked arguments, and with L = I if the penalty is undecided.
template <class T>
void apply_filter(const SvdData<T>& a, const MatrixView<T>& b, const FilterChoice& method,
                  const DirectOptions<T>& options, MatrixOut<T> x, Report* reports);

/// Replaces each of some parameters by the criterion of the method's rule, for the first column of
/// b.
template <class T>
void trace_criterion(const SvdData<T>& a, const MatrixView<T>& b, const FilterChoice& method,
                     const DirectOptions<T>& options, std::span<double> parameters);

}  // namespace wellposed::detail
