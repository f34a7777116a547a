// A real x from complex data.
#pragma once

#include "wellposed/operators/composite.hpp"

namespace wellposed {

/// [Re A; Im A], for which a real x has the same misfit as with A. Give a method this operator and
/// data(b). Each of the real data has 1/√2 of the standard deviation of a complex one.
///
/// It keeps A as a Composite keeps its parts.
class RealParts final : public detail::Handle<double> {
 public:
  template <detail::IsOperator A>
    requires std::same_as<typename A::Scalar, Complex>
  explicit RealParts(const A& a) : RealParts(detail::share(a)) {}

  // For the library's own use.
  explicit RealParts(detail::Shared<Complex> a);

  /// [Re b; Im b]
  static Matrix<double> data(MatrixIn<Complex> b);
};

}  // namespace wellposed
