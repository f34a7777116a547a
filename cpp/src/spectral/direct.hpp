#pragma once

#include "spectral/filtering.hpp"
#include "wellposed/spectral/filters.hpp"

namespace wellposed::detail {

/// Solves for every column of b, writing to the caller's `x` and `reports`.
template <class T>
void solve_direct(const Factors<T>& a, const MatrixView<T>& b, const Method& method,
                  const DirectOptions<T>& options, MatrixOut<T> x, Report* reports);

}  // namespace wellposed::detail
