#include "constrained/scaled_matrices.hpp"

#include <cmath>

#include "core/interrupt.hpp"
#include "core/reductions.hpp"

namespace wellposed::detail {
namespace {

double longest_column(const Matrix<double>& a) {
  double longest = 0;
  for (Index j = 0; j < a.cols(); ++j) longest = std::max(longest, norm(a.col(j)));
  return longest;
}

}  // namespace

ScaledMatrices::ScaledMatrices(const Matrix<double>& c, const Operator<double>* l,
                               Bounds<double> limits)
    : c_unit(power_of_two_near(longest_column(c))),
      has_l(l != nullptr),
      columns(Matrix<double>::Zero(padded(c.rows()), c.cols())),
      bounds(std::move(limits)) {
  const Index n = c.cols();
  columns.topRows(c.rows()) = c * (1 / c_unit);
  lengths = columns.colwise().norm();
  tail_norms.setZero(columns.rows());
  for (Index j = 0; j < n; ++j) tail_norms += columns.col(j).cwiseAbs2();
  for (Index i = tail_norms.size() - 2; i >= 0; --i) tail_norms[i] += tail_norms[i + 1];
  tail_norms = tail_norms.cwiseSqrt();
  constexpr double far = std::numeric_limits<double>::max() / 2;
  interior = (bounds.lower.cwiseMax(-far) + bounds.upper.cwiseMin(far)) / 2;
  if (!l) {
    for (Index j = 0; j < n; ++j) penalty_columns.push_back({j, Vector<double>::Ones(1)});
    return;
  }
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
