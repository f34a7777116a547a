#include "spectral/spectrum.hpp"

#include <algorithm>
#include <cmath>

#include "core/reductions.hpp"

namespace wellposed::detail {

Spectrum::Spectrum(std::span<const double> sigma, double data_count)
    : size_(std::ssize(sigma)),
      data_count_(data_count),
      outside_count_(std::max(0.0, data_count - static_cast<double>(size_))),
      sigma_unit_(sigma.empty() ? 1 : sigma.front()) {
  const Index padded = ceil_div(size_, lanes<double>) * lanes<double>;
  sigma_.setOnes(padded);
  sigma_.head(size_) = as_vector(sigma.data(), size_) / sigma_unit_;
  count_.setZero(padded);
  count_.head(size_).setOnes();
  power_.setZero(padded);
}

template <class T>
void Spectrum::set_data(const T* beta, double outside_norm) {
  if (outside_count_ == 0) outside_norm = 0;
  data_unit_ = std::hypot(norm(beta, size_), outside_norm);
  const double scale = 1 / std::max(data_unit_, std::numeric_limits<double>::min());
  for (Index i = 0; i < size_; ++i) power_[i] = abs2(scale * beta[i]);
  outside_ = abs2(scale * outside_norm);
}

#define INSTANTIATE(T) template void Spectrum::set_data(const T*, double);
WELLPOSED_FOR_DOUBLE_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
