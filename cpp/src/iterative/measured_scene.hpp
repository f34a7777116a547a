// Treats the data of an iterative method as a scene, if the operator turns out to be a blur.
#pragma once

#include <optional>

#include "operators/protocol.hpp"
#include "spectral/spectrum.hpp"

namespace wellposed::detail {

/// The judge for data b of shape `layout`, or an empty one unless AAᴴ acts on such arrays as a
/// convolution away from their edges. That takes up to eight products. `l` is null for the
/// identity, and `noise_std` may be unknown.
template <class T>
SceneJudge measure_scene(const Operator<T>& a, const Operator<T>* l, const Vector<T>& b,
                         std::span<const Index> layout, double noise_std);

/// The same judge, for a spectrum whose singular values are given in units of `lam_unit`.
SceneJudge in_units(SceneJudge judge, double lam_unit);

}  // namespace wellposed::detail
