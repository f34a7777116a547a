#include "linalg/parities.hpp"

namespace wellposed::detail {

std::optional<Parities> Parities::of(const MatrixView<double>& basis) {
  const Index n = basis.rows();
  Parities parities;
  for (Index j = 0; j < basis.cols(); ++j) {
    const auto has_mirror_image = [&](double sign) {
      Index i = 0;
      while (2 * i < n && basis(i, j) == sign * basis(n - 1 - i, j)) ++i;
      return 2 * i >= n;
    };
    const bool is_even = has_mirror_image(1);
    if (!is_even && !has_mirror_image(-1)) return {};
    (is_even ? parities.even : parities.odd).push_back(j);
  }
  if (parities.even.empty() || parities.odd.empty()) return {};
  return parities;
}

}  // namespace wellposed::detail
