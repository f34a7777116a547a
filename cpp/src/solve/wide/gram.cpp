#include <algorithm>
#include <cmath>

#include "core/reductions.hpp"
#include "operators/composite.hpp"
#include "operators/norm.hpp"
#include "solve/direct/filters.hpp"
#include "solve/wide/gram_matrix.hpp"
#include "solve/wide/wide.hpp"

namespace wellposed::detail {
namespace {

/// G has the squares of the singular values, so those below this share of σ₁ are rounding error.
constexpr double least_sigma = 5e-8;

/// The relative error of x is about ε(σ₁/λ)², which at this λ/σ₁ leaves six digits.
constexpr double least_lam = 1e-5;

/// A factorization whose "x" is y, after the coefficients for the null space of L.
SvdData<double> factors_in_data_space(Matrix<double> g, const Matrix<double>& null_basis,
                                      double unit) {
  const Index m = g.rows(), nullity = null_basis.cols();
  const double rounding = abs2(least_sigma) * g.diagonal().maxCoeff();
  for (int side = 0; side < 2 && nullity > 0; ++side) {
    gemm<double>(-1, Op::none, null_basis, Op::none, product<double>(Op::adjoint, null_basis, g), 1,
                 g);
    g.transposeInPlace();
  }
  const auto [values, vectors] = hermitian_eigensystem<double>(std::move(g));  // in ascending order
  const Index rank = std::min(
      m - nullity, count_above(values, std::max(rounding, abs2(least_sigma) * values[m - 1])));
  SvdData<double> f{Matrix<double>(m, nullity + rank), Vector<double>(rank),
                    Matrix<double>::Zero(nullity + m, nullity + rank), rank, nullity};
  f.U.leftCols(nullity) = null_basis;
  f.V.topLeftCorner(nullity, nullity).setIdentity();
  for (Index i = 0; i < rank; ++i) {
    f.s[i] = unit * std::sqrt(values[m - 1 - i]);
    std::copy_n(&vectors(0, m - 1 - i), m, &f.U(0, nullity + i));
    add_scaled<double>(unit / f.s[i], &vectors(0, m - 1 - i), &f.V(nullity, nullity + i), m);
  }
  return f;
}

}  // namespace

std::optional<Solution<double>> solve_by_gram(const WideProblem& problem,
                                              const InversePenalty<double>& l,
                                              const MatrixView<double>& b) {
  const Operator<double>& a = problem.a;
  const IterativeOptions<double>& options = problem.options;
  const Index m = a.rows(), nullity = l.null.cols();
  constexpr double squares_held = 4;  // G, and LAPACK's work space or the factors
  require_memory(squares_held * abs2(static_cast<double>(m)) * sizeof(double), "the Gram matrix",
                 "use hybrid");

  const double unit = power_of_two_near(estimate_norm(*compose(borrow(a), l.inverse), 1));
  std::optional<NullPart<double>> null;
  if (nullity > 0) null.emplace(a, l);
  Matrix<double> g = gram_matrix(a, *l.inverse, unit);
  if (!all_finite<double>(g)) return {};
  SvdData<double> own =
      factors_in_data_space(std::move(g), null ? null->U : Matrix<double>(m, 0), unit);
  own.weighting = weighting_for_rules(a);
  const auto factors = finished(std::move(own));

  // The prior has been taken off b, but the rules should know that there is one. A null space
  // tells them the same.
  const Vector<double> zero = Vector<double>::Zero(options.x0.size() > 0 && nullity == 0 ? m : 0);
  Matrix<double> y(nullity + m, b.cols());
  Solution<double> solution{{}, std::vector<Report>(b.cols()), {}};
  solve_direct<double>(*factors, b, {Filter::tikhonov, problem.lam},
                       {zero, options.noise_std, options.missing, options.layout}, y,
                       solution.reports.data());
  if (factors->rank == 0) return {};
  const double least =
      factors->rank < m - nullity - options.missing ? 0 : factors->s[factors->rank - 1];
  for (const Report& report : solution.reports) {
    if (std::max(report.lam, least) < least_lam * factors->s[0]) return {};
  }

  const auto x_from_y = [&] {
    Matrix<double> x = product<double>(a, true, Matrix<double>(y.bottomRows(m) / unit));
    apply_covariance(*l.inverse, x);
    if (null) {
      null->project(false, x);
      gemm<double>(1, Op::none, null->X, Op::none, y.topRows(nullity), 1, x);
    }
    return x;
  };
  solution.x = x_from_y();
  if (!null) return solution;

  // Most of G may lie in the image of L's null space, and taking that out has then cost digits. One
  // step of iterative refinement on Ax + λ²y = b wins them back.
  Matrix<double> defect = b - product<double>(a, false, solution.x);
  std::vector<double> lams;
  for (Index j = 0; j < b.cols(); ++j) {
    // A greater λ leaves nothing of y, and its square might overflow.
    const double lam =
        std::min(lams.emplace_back(solution.reports[j].lam), factors->s[0] / epsilon<double>);
    defect.col(j) -= lam * (lam * y.col(j).tail(m) / unit);
  }
  std::vector<Report> unused(b.cols());
  solve_direct<double>(*factors, defect, {Filter::tikhonov, PerColumn(std::span(lams))}, {}, y,
                       unused.data());
  solution.x += x_from_y();
  return solution;
}

}  // namespace wellposed::detail
