#include "constrained/scaled_matrices.hpp"

#include <cmath>

#include "core/interrupt.hpp"
#include "core/reductions.hpp"

namespace wellposed::detail {

ScaledMatrices::ScaledMatrices(const Matrix<double>& c, const Operator<double>* l,
                               Bounds<double> limits)
    : has_l(l != nullptr),
      columns(Matrix<double>::Zero(padded(c.rows()), c.cols())),
      bounds(std::move(limits)) {
  const Index n = c.cols();
  lengths.resize(n);
  for (Index j = 0; j < n; ++j) lengths[j] = norm(c.col(j));
  c_unit = power_of_two_near(lengths.maxCoeff());
  tail_norms.setZero(columns.rows());
  vectorized([&, scale = 1 / c_unit, rows = c.rows()] {
    for (Index j = 0; j < n; ++j) {
      double* __restrict column = &columns(0, j), * __restrict squares = tail_norms.data();
      const double* given = &c(0, j);
      for (Index i = 0; i < rows; ++i) column[i] = scale * given[i];
      for (Index i = 0; i < rows; ++i) squares[i] += column[i] * column[i];
      lengths[j] *= scale;
    }
  });
  for (Index i = tail_norms.size() - 2; i >= 0; --i) tail_norms[i] += tail_norms[i + 1];
  tail_norms = tail_norms.cwiseSqrt();
  constexpr double far = std::numeric_limits<double>::max() / 2;
  interior = (bounds.lower.cwiseMax(-far) + bounds.upper.cwiseMin(far)) / 2;
  if (!l) return;
  const auto column_of_l = [&](Index j) {
    check_interrupt();
    return product(*l, false, Vector<double>(Vector<double>::Unit(n, j)));
  };
  double longest = 0;
  for (Index j = 0; j < n; ++j) longest = std::max(longest, norm(column_of_l(j)));
  l_unit = power_of_two_near(longest);
  for (Index j = 0; j < n; ++j) {
    const Vector<double> column =
        product(*l, true, Matrix<double>(column_of_l(j) / l_unit)) / l_unit;
    Index first = 0;
    Index end = n;
    while (first < j && column[first] == 0) ++first;
    while (end > j + 1 && column[end - 1] == 0) --end;
    penalty_columns.push_back({first, column.segment(first, end - first)});
  }
}

}  // namespace wellposed::detail
