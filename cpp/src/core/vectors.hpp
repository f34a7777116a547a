// Hot loops over contiguous vectors, on the calling thread. Eigen's own would be built for the
// baseline alone.
#pragma once

#include "core/scalars.hpp"

namespace wellposed::detail {

/// xᴴy
template <class T>
T inner_product(const T* x, const T* y, Index size);

/// y += factor·x
template <class T>
void add_scaled(std::type_identity_t<T> factor, const T* x, T* y, Index size);

/// y = a·x + b·y
template <class T>
void combine(double a, const T* x, double b, T* y, Index size);

/// y *= factor
template <class T>
void rescale(double factor, T* y, Index size);

/// yᵢ = factorsᵢ·xᵢ. y may be x.
template <class T>
void scale_entries(const Real<T>* factors, const T* x, T* y, Index size);

/// Makes v orthogonal to the unit vector u, and returns uᴴv as it was.
template <class T>
T remove_component(const Vector<T>& u, Vector<T>& v) {
  const T overlap = inner_product(u.data(), v.data(), v.size());
  add_scaled<T>(-overlap, u.data(), v.data(), v.size());
  return overlap;
}

/// yⱼ = aⱼᵀx, or aⱼᴴx if `conjugate`, for the contiguous columns aⱼ of `a`.
template <class T>
void column_products(const MatrixView<T>& a, bool conjugate, const T* x, T* y);

/// y += factor·Σ xⱼaⱼ over the contiguous columns aⱼ of `a`, or over their conjugates.
template <class T>
void add_columns(double factor, const MatrixView<T>& a, bool conjugate, const T* x, T* y);

/// The greatest of some numbers, none of which is NaN.
double greatest(const double* x, Index size);

/// xᵢ ← log xᵢ. Entries below the least normal number count as that number.
void take_logarithms(double* x, Index size);

/// xᵢ ← exp xᵢ. The results are kept within the normal numbers.
void take_exponentials(double* x, Index size);

}  // namespace wellposed::detail
