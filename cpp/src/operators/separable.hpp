#pragma once

#include <vector>

#include "core/scalars.hpp"

namespace wellposed::detail {

/// One vector for each axis, whose outer product is the row-major array `psf` to within
/// `precision` of its largest entry. Empty if there are none.
template <class T>
std::vector<Vector<T>> separate(VectorIn<T> psf, std::span<const Index> shape, double precision) {
  Index peak = 0;
  const double largest = psf.cwiseAbs().maxCoeff(&peak);
  if (largest == 0) return {};

  // The only candidates are the lines through the peak.
  std::vector<Vector<T>> factors;
  Vector<T> product = Vector<T>::Ones(1);
  for (Index stride = psf.size(); const Index length : shape) {
    stride /= length;
    const Index first = peak - peak / stride % length * stride;
    Vector<T> line = psf(Eigen::seqN(first, length, stride));
    if (!factors.empty()) line = line * conj(psf[peak] / narrow<T>(largest)) / narrow<T>(largest);
    product = Matrix<T>(line * product.transpose()).reshaped();
    factors.push_back(std::move(line));
  }
  constexpr double roundings = 8;  // in computing the PSF, and then this product
  if ((product - psf).cwiseAbs().maxCoeff() > roundings * precision * largest) return {};
  return factors;
}

}  // namespace wellposed::detail
