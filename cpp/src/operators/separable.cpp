#include "operators/separable.hpp"

#include <utility>

namespace wellposed::detail {

template <class T>
std::vector<Vector<T>> separate(VectorIn<T> psf, std::span<const Index> shape, double precision) {
  Index peak = 0;
  Real<T> largest = 0;
  for (Index j = 0; j < psf.size(); ++j) {
    if (const Real<T> size = std::abs(psf.data()[j]); size > largest) {
      largest = size;
      peak = j;
    }
  }
  if (largest == 0) return {};

  // The only candidates are the lines through the peak.
  std::vector<Vector<T>> factors;
  std::vector<T> product{T(1)};
  const T phase = conj(psf.data()[peak] / largest);
  for (Index stride = psf.size(); const Index length : shape) {
    stride /= length;
    const T* entries = psf.data() + (peak - peak / stride % length * stride);
    Vector<T> line(length);
    for (Index k = 0; k < length; ++k) {
      line[k] = factors.empty() ? entries[k * stride] : times(entries[k * stride], phase) / largest;
    }
    for (const T before : std::exchange(product, {})) {
      for (Index k = 0; k < length; ++k) product.push_back(times(before, line[k]));
    }
    factors.push_back(std::move(line));
  }
  constexpr double roundings = 8;  // in computing the PSF, and then this product
  for (Index j = 0; j < psf.size(); ++j) {
    if (std::abs(product[j] - psf.data()[j]) > roundings * precision * largest) return {};
  }
  return factors;
}

#define INSTANTIATE(T) \
  template std::vector<Vector<T>> separate<T>(VectorIn<T>, std::span<const Index>, double);
WELLPOSED_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
