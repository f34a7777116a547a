#include "choice/whiteness.hpp"

#include <algorithm>
#include <cmath>

#include "core/reductions.hpp"

namespace wellposed::detail {
namespace {

std::vector<Index> layout_for(Index size, std::span<const Index> layout) {
  require(size >= 4, "the ncp rule needs at least 4 data, got ", size);
  if (size_of(layout) != size) return {size};
  return {layout.begin(), layout.end()};
}

}  // namespace

Whiteness::Whiteness(Index size, std::span<const Index> layout)
    : layout_(layout_for(size, layout)), transform_(layout_) {
  const std::vector<Index> lengths(layout_.rbegin(), layout_.rend());
  std::vector<double> radius(size);
  for (Index k = 1; k < size; ++k) {
    Index negative = 0, stride = 1;
    for (const Index n : lengths) {
      const Index j = k / stride % n;
      negative += (n - j) % n * stride;
      radius[k] += abs2(static_cast<double>(std::min(j, n - j)) / static_cast<double>(n));
      stride *= n;
    }
    if (k <= negative) frequencies_.emplace_back(k, negative);
  }
  std::ranges::stable_sort(frequencies_, {}, [&](const auto& pair) { return radius[pair.first]; });
}

Vector<double> Whiteness::cumulative(const Vector<Complex>& residual) const {
  const double length = norm(residual);
  const Vector<double> power = periodogram(transform_, residual * (length > 0 ? 1 / length : 0));
  Vector<double> sums(std::ssize(frequencies_));
  double total = 0;
  for (Index i = 0; const auto& [k, negative] : frequencies_) {
    total += power[k] + power[negative];
    sums[i++] = total;
  }
  return total > 0 ? Vector<double>(sums / total) : Vector<double>::Ones(sums.size());
}

double Whiteness::operator()(const rules::NCP& rule, const Vector<Complex>& residual) const {
  Vector<double> gap = cumulative(residual);
  const auto q = static_cast<double>(gap.size());
  gap -= Vector<double>::LinSpaced(gap.size(), 1 / q, 1);
  if (!rule.within_limits) return gap.norm();
  constexpr double kolmogorov_limit = 1.35;  // at the 5% level
  return gap.cwiseAbs().maxCoeff() - kolmogorov_limit / std::sqrt(q);
}

}  // namespace wellposed::detail
