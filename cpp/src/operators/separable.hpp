#pragma once

#include <vector>

#include "core/scalars.hpp"

namespace wellposed::detail {

/// One vector for each axis, whose outer product is the row-major array `psf` to within
/// `precision` of its largest entry. Empty if there are none.
template <class T>
std::vector<Vector<T>> separate(VectorIn<T> psf, std::span<const Index> shape, double precision);

}  // namespace wellposed::detail
