// Penalties that are a sum of terms which each act along one axis of a grid.
#pragma once

#include <optional>

#include "operators/protocol.hpp"
#include "wellposed/operators/sobolev.hpp"

namespace wellposed::detail {

/// The terms along the middle axis of an array of shape (before, length, after).
struct AxisTerms {
  Index before, length, after;
  /// For each term, a row for each stencil. A periodic one has as many as the axis has entries.
  std::vector<Matrix<double>> stencils = {};
};

/// ‖Lx‖² = constant²‖Sx‖² + Σ ‖term·Sx‖², with S = diag(scale).
struct Separable {
  Index size;
  double constant = 0;
  std::vector<AxisTerms> axes = {};  ///< Ordered from the first axis to the last.
  Vector<double> scale = {};         ///< Empty for the identity.
};

/// An axis of a Sobolev norm. Only the ratios of the widths matter.
struct SobolevAxis {
  Vector<double> points, widths;
};

/// It takes over the weights, which may be empty.
template <class T>
Shared<T> sobolev_on(std::span<const SobolevAxis> axes, std::span<const double> alphas,
                     Vector<double> weights);

/// Null unless L is a Sobolev norm, or is made of differences on an even grid.
std::shared_ptr<const Separable> separable_form(const Operator<double>& l);

}  // namespace wellposed::detail
