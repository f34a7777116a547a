// What an operator can say of how it was made, from which a direct solve may follow.
#pragma once

#include <vector>

#include "operators/protocol.hpp"
#include "wellposed/operators/convolution.hpp"

namespace wellposed::detail {

/// yᵢ = Σⱼ psfⱼ xᵢ₊c₋ⱼ along each axis, with the centre c. T is double or Complex.
template <class T>
struct Stencil {
  Vector<T> psf;
  Shape psf_shape, centre, shape;
  Boundary boundary;
};

/// A base of the operators that are convolutions.
template <class T>
struct HasStencil {
  Stencil<T> stencil;
};

/// Null unless the operator is a convolution or a circulant.
template <class T>
const Stencil<Wide<T>>* stencil_of(const Operator<T>& a) {
  const auto* source = dynamic_cast<const HasStencil<Wide<T>>*>(&Access::body(a));
  return source ? &source->stencil : nullptr;
}

/// Whether the operator is a convolution that wraps round.
template <class T>
bool is_periodic(const Operator<T>& a) {
  const auto* stencil = stencil_of(a);
  return stencil && stencil->boundary == Boundary::periodic;
}

/// `weight` times the differences along the middle axis of an array of shape (before, length,
/// after).
struct AxisDifference {
  Index before, length, after;
  int order;
  bool periodic;
  double weight;
};

/// A base of the operators whose blocks of rows may be such differences, and rows of zeros.
struct HasDifferences {
  std::vector<AxisDifference> differences;
};

/// Empty unless the operator is made of differences on an even grid.
template <class T>
std::span<const AxisDifference> differences_of(const Operator<T>& l) {
  const auto* source = dynamic_cast<const HasDifferences*>(&Access::body(l));
  return source ? std::span(source->differences) : std::span<const AxisDifference>();
}

}  // namespace wellposed::detail
