// Differences on an uneven grid, where each place along an axis has a stencil of its own.
#pragma once

#include "operators/protocol.hpp"

namespace wellposed::detail {

/// Row i has the coefficients of the points i, i + 1, … in order! times their divided difference.
/// It rejects points that are out of order.
Matrix<double> divided_differences(std::span<const double> points, int order);

/// Applies such stencils along the middle axis of an array of shape (before, n, after).
template <class T>
Shared<T> along_axis(const Matrix<double>& stencils, Index before, Index after);

}  // namespace wellposed::detail
