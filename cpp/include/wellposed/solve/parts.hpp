// Several data sets for one x, each with a noise level of its own.
#pragma once

#include "wellposed/constrained/solve.hpp"

namespace wellposed {

/// The standard deviation of the noise in each part of the weighted data, for an A from `vstack`
/// whose parts have so many rows. Divide each part's weights by its level, and `solve`.
///
/// It alternates between the default rule and an estimate from each part's residual, as in the
/// estimation of variance components (Koch and Kusche, 2002). It ignores any constraints.
template <class T>
Vector<double> noise_of_parts(const Operator<T>& a, VectorIn<T> b, std::span<const Index> rows,
                              SolveOptionsIn<T> options = {});

}  // namespace wellposed
