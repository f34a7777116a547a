// The one engine of Landweber's method and of SIRT: x ← clip(x + shape(AᴴM(b − Ax))).
#pragma once

#include <functional>

#include "core/bounds.hpp"
#include "iterative/iteration.hpp"

namespace wellposed::detail {

template <class T>
struct Simultaneous {
  Vector<Real<T>> row_scale = {};  ///< √M. Empty for the identity.
  /// Turns the gradient AᴴM(b − Ax), at x, into the change of x. Against overflow, both are divided
  /// by a norm of the data.
  std::function<void(Vector<T>& gradient, const Vector<T>& x)> shape = {};
  Bounds<Real<T>> bounds = {};
};

template <class T>
Solution<T> iterate_simultaneous(const Operator<T>& a, const MatrixView<T>& b, const Parameter& k,
                                 const IterativeOptions<T>& options, const Simultaneous<T>& method);

}  // namespace wellposed::detail
