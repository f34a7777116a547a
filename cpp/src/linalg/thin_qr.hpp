#pragma once

#include "core/scalars.hpp"

namespace wellposed::detail {

/// a = qr, where q has the shape of a and orthonormal columns, and r is upper triangular.
template <class T>
struct ThinQr {
  Matrix<T> q, r;
};

/// By Householder's method, for an a that is not wide.
template <class T>
ThinQr<T> thin_qr(Matrix<T> a);

}  // namespace wellposed::detail
