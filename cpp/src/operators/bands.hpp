// The band that the rows of an operator occupy.
#pragma once

#include "linalg/banded_qr.hpp"
#include "operators/protocol.hpp"

namespace wellposed::detail {

/// A band no wider than this costs little to factorize, whatever the size of the matrix.
inline constexpr Index narrow_band = 8;

/// With a band up to this width, applying L⁺ costs no more than a typical product with A.
inline constexpr Index widest_cheap_band = 16;

/// The rows of `a`, with its column j moved to position[j]. `a` must know its rows.
template <class T>
BandRows<T> band_rows(const Operator<T>& a, std::span<const Index> position);

/// The width that band_rows would have.
template <class T>
Index band_width(const Operator<T>& a, std::span<const Index> position);

/// Positions for the columns that keep the band narrow: their own order, or Cuthill and McKee's if
/// that is narrower, as it is for periodic differences.
template <class T>
std::vector<Index> narrow_ordering(const Operator<T>& a);

/// R, with RᵀR = AᵀA and as many rows as A has rank.
BandRows<double> triangular_factor(const Operator<double>& a);

}  // namespace wellposed::detail
