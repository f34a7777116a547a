// Whether a basis that is cheap to apply diagonalizes A and L together.
#pragma once

#include <optional>

#include "operators/structure.hpp"
#include "transforms/waves.hpp"

namespace wellposed::detail {

enum class Basis {
  none,
  fourier,    ///< A is periodic, and L is the identity or periodic differences.
  cosine,     ///< A reflects a symmetric PSF, and L is the identity or first differences.
  kronecker,  ///< A is a Kronecker product or a separable convolution, and L is the identity.
};

/// T is double or Complex. It refers to the operators that it describes.
template <class T>
struct Structure {
  Basis basis = Basis::none;
  /// If A is a convolution and L has its grid: the waves that would diagonalize both if their
  /// boundary conditions suited. Where those do not, the waves still precondition.
  std::optional<Waves> waves = {};
  const Stencil<T>* stencil = nullptr;
  std::span<const AxisDifference> penalty = {};  ///< Empty for the identity.
  std::vector<Shared<T>> factors = {};           ///< Of a Kronecker basis.
  double precision = 0;                          ///< The relative rounding error of A's entries.
};

/// A null `l` is the identity. `precision` is that of A's entries, if it is coarser than T's.
template <class T>
Structure<Wide<T>> structure_of(const Operator<T>& a, const Operator<T>* l, double precision = 0);

/// The axis of `grid` along which a difference runs, or −1.
Index axis_of(const AxisDifference& difference, const Shape& grid);

}  // namespace wellposed::detail
