// The SVD of a matrix of low numerical rank r, in O(mnr) time and O((m + n)r) memory.
#pragma once

#include <optional>

#include "linalg/dense.hpp"

namespace wellposed::detail {

/// An SVD with ‖A − U S Vᴴ‖_F ≤ tolerance·σ₁. That bound is computed, unless the random samples
/// prove it but for a chance of 1e-7. Returns nothing, at a few percent of a full SVD's cost, when
/// the rank is high. The same A always gives the same bits.
///
/// The method is the randomized range finder of Halko, Martinsson and Tropp.
template <class T>
std::optional<Svd<T>> low_rank_svd(Columns<T> a, double tolerance);

}  // namespace wellposed::detail
