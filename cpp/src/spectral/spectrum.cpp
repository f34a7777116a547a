#include "spectral/spectrum.hpp"

#include <algorithm>
#include <cmath>

#include "core/reductions.hpp"
#include "spectral/picard.hpp"

namespace wellposed::detail {

SingularValues::SingularValues(std::span<const double> values, std::span<const double> counts,
                               std::span<const double> gains)
    : size(std::ssize(values)), unit(values.empty() ? 1 : values.front()) {
  const Index padded = ceil_div(size, lanes<double>) * lanes<double>;
  sigma.setOnes(padded);
  count.setZero(padded);
  weight.setZero(padded);
  for (Index i = 0; i < size; ++i) {
    sigma[i] = values[i] / unit;
    count[i] = counts.empty() ? 1 : counts[i];
    weight[i] = abs2((gains.empty() ? 1 : gains[i] / gains[0]) / sigma[i]);
  }
  total_count = count.sum();
}

const PicardModels& SingularValues::picard_models() const {
  std::call_once(built_, [&] { models_ = std::make_shared<PicardModels>(*this); });
  return *models_;
}

Spectrum::Spectrum(const SingularValues& values, const DataCount& counts)
    : values_(values),
      counts_(counts),
      outside_count_(std::max(0.0, counts.data - counts.nullity - values.total_count)),
      power_(Vector<double>::Zero(values.sigma.size())) {}

template <class T>
void Spectrum::set_data(const T* beta, double outside_norm) {
  data_unit_ = std::hypot(norm(beta, size()), outside_norm);
  const double scale = 1 / std::max(data_unit_, std::numeric_limits<double>::min());
  for (Index i = 0; i < size(); ++i) power_[i] = abs2(scale * beta[i]);
  outside_ = abs2(scale * outside_norm);
}

#define INSTANTIATE(T) template void Spectrum::set_data(const T*, double);
WELLPOSED_FOR_DOUBLE_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
