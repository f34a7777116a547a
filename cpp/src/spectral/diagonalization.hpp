// The spectrum of a structured problem, and the transforms to and from its basis.
#pragma once

#include "spectral/structure.hpp"

namespace wellposed::detail {

/// The frequencies along each axis of a row-major array of coefficients, in cycles per sample.
using Frequencies = std::vector<Vector<double>>;

/// A = U diag(a) Vᴴ and LᴴL = V diag(l)² Vᴴ, for data of type T and coefficients of type C.
template <class T, class C>
struct Diagonalization {
  Transform<T, C> u, v;
  Vector<C> a;
  Vector<double> l = {};  ///< Empty for the identity.
  /// It repeats along the coefficients and says how many each one stands for, since the DFT of real
  /// data leaves out half of them.
  Vector<double> copies = Vector<double>::Ones(1);
  Shape layout = {};  ///< That of the data.
  /// Those of U. Empty if U is not square, so that part of the data lies outside its range.
  Frequencies frequencies = {};
  /// The diagonal of U diag(f) Uᴴ.
  std::function<Vector<double>(const Vector<double>& f)> leverage = {};
};

// The first two need the structure's stencil, and ignore its boundary.

template <class T>
Diagonalization<T, Complex> by_fourier_waves(const Structure<T>& structure);

template <class T>
Diagonalization<T, T> by_cosine_waves(const Structure<T>& structure);

/// From the SVDs of the factors.
template <class T>
Diagonalization<T, T> by_kronecker_factors(const Structure<T>& structure);

}  // namespace wellposed::detail
