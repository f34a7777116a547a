#include "solve/direct/bounded_filter.hpp"

#include "core/vectors.hpp"
#include "operators/composite.hpp"
#include "operators/norm.hpp"

namespace wellposed::detail {
namespace {

/// UᵀA
Matrix<double> in_basis_of_u(const SvdData<double>& a) {
  const Index used = a.columns_in_use();
  if (a.Z.size() > 0) return a.Z.leftCols(used).transpose();
  return (a.V.leftCols(used) * a.s.head(used).asDiagonal()).transpose();
}

}  // namespace

BoundedFilter::BoundedFilter(const Factorization<double>& a, const Operator<double>* l,
                             const Box& bounds)
    : a_(a),
      bounds_(bounds_from<double>(bounds, a.cols())),
      compressed_(own_dense(in_basis_of_u(a.factors()))),
      problem_{
          .a = *compressed_, .l = l, .bounds = {as_span(bounds_.lower), as_span(bounds_.upper)}},
      column_(problem_, bounded_solver(problem_)),
      outside_(a.rows()) {
  column_.lam_unit = norm_ratio(*compressed_, l);
  column_.target = {Vector<double>::Zero(compressed_->rows()), Vector<double>::Zero(a.cols())};
  column_.x = column_.target.prior;
}

void BoundedFilter::reserve() {
  column_.reserve();
  column_.solve(column_.lam_unit);
}

Report BoundedFilter::solve(VectorIn<double> b, const Parameter& lam, const Report& free,
                            const DirectOptions<double>& options, const MatrixView<double>& start,
                            VectorOut<double> x) {
  const MatrixView<double> u = a_.factors().U.leftCols(compressed_->rows());
  column_.data = static_cast<double>(b.size() - options.missing);
  column_.data_norm = norm(b.data(), b.size());
  require(std::isfinite(column_.data_norm), "b contains NaN or Inf, or its norm overflows");
  column_products<double>(u, false, b.data(), column_.target.b.data());
  outside_ = b;
  add_columns<double>(-1, u, false, column_.target.b.data(), outside_.data());
  column_.outside = u.cols() < u.rows() ? norm(outside_) : 0;
  if (options.prior.size() > 0) {
    column_.target.prior = options.prior.col(0);
  } else {
    column_.target.prior.setZero();
  }
  if (start.size() > 0) {
    column_.x = start.col(0);
  } else {
    column_.x = column_.target.prior;
  }

  Report report = lam.value() ? column_.solve((*lam.value())[0])
                              : choose_under_constraints(lam.rule(), free, column_);
  if (lam.value()) report.noise_std = free.noise_std;
  x = column_.x;
  return report;
}

}  // namespace wellposed::detail
