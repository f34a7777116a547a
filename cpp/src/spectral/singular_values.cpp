#include "spectral/singular_values.hpp"

#include <utility>
#include "core/simd.hpp"

namespace wellposed::detail {

void SingularValues::assign(std::span<const double> values, std::span<const double> counts,
                            std::span<const double> gains) {
  if (std::exchange(tables_, nullptr)) std::construct_at(&tables_made_);
  size = std::ssize(values);
  unit = values.empty() ? 1 : values.front();
  const Index padded = ceil_div(size, lanes<double>) * lanes<double>;
  sigma.setOnes(padded);
  count.setZero(padded);
  weight.setZero(padded);
  for (Index i = 0; i < size; ++i) {
    sigma[i] = values[i] / unit;
    count[i] = counts.empty() ? 1 : counts[i];
    weight[i] = abs2((gains.empty() ? 1 : gains[i] / gains[0]) / sigma[i]);
  }
  inverse = sigma.cwiseInverse();
  total_count = std::accumulate(count.begin(), count.end(), 0.0);
}

}  // namespace wellposed::detail
