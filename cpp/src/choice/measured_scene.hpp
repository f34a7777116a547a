// Treats the data of an iterative method as a scene, if the operator turns out to be a blur.
#pragma once

#include <optional>

#include "choice/context.hpp"
#include "operators/protocol.hpp"
#include "wellposed/core/solution.hpp"

namespace wellposed::detail {

struct MeasuredScene {
  ImageRetuning judge;
  /// What the default rule chooses for the periodic problem, with the residual norm that it leaves.
  /// Nothing if the rule has a doubt.
  std::optional<Report> forecast;
};

/// For data b of shape `layout`. It is empty unless AAᴴ acts on such arrays as a
/// convolution away from their edges. That takes up to eight products. `l` is null for the
/// identity, and `noise_std` may be unknown.
template <class T>
MeasuredScene measure_scene(const Operator<T>& a, const Operator<T>* l, const Vector<T>& b,
                            std::span<const Index> layout, double noise_std);

/// The same judge, for a spectrum whose singular values are given in units of `lam_unit`.
ImageRetuning in_units(ImageRetuning judge, double lam_unit);

}  // namespace wellposed::detail
