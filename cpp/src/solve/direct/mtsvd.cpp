// The modified truncated SVD.
#include <algorithm>

#include "core/batch.hpp"
#include "core/copy.hpp"
#include "spectral/standard_form.hpp"
#include "spectral/svd_data.hpp"
#include "wellposed/spectral/filters.hpp"

namespace wellposed {
namespace detail {
namespace {

/// Replaces some columns of x by those of least ‖L(x − prior)‖ that have the same first k
/// coefficients. That is a least-squares problem with the matrix Vₖᴴ and the penalty L.
template <class T>
void smooth_columns(const SvdData<T>& a, const Operator<T>& l, Index k,
                    const std::vector<Index>& columns, const MatrixView<T>& prior,
                    Solution<T>& solution) {
  const Matrix<T> leading = a.V.leftCols(k).adjoint();
  const Index count = std::ssize(columns);
  Matrix<T> truncated(a.V.rows(), count);
  Matrix<T> priors(prior.rows(), count);
  for (Index j = 0; j < count; ++j) {
    truncated.col(j) = solution.x.col(columns[j]);
    if (prior.size() > 0) priors.col(j) = column_for(prior, columns[j]);
  }
  const Solution<T> smooth = lstsq(Factorization<T>(leading, l),
                                   product<T>(Op::none, leading, truncated), {.prior = priors});
  for (Index j = 0; j < count; ++j) {
    solution.x.col(columns[j]) = smooth.x.col(j);
    solution.reports[columns[j]].solution_norm = smooth.reports[j].solution_norm;
  }
}

template <class T>
void measure_residuals(const SvdData<T>& a, const MatrixView<T>& b, Solution<T>& solution) {
  Matrix<T> fitted = product<T>(Op::adjoint, a.V, solution.x);
  for (Index i = 0; i < fitted.rows(); ++i) fitted.row(i) *= a.s[i];
  Matrix<T> residuals = copy_of(b);
  gemm<T>(-1, Op::none, a.U, Op::none, fitted, 1, residuals);
  for (Index j = 0; j < b.cols(); ++j) solution.reports[j].residual_norm = norm(residuals.col(j));
}

}  // namespace
}  // namespace detail

template <class T>
Solution<T> mtsvd(const Factorization<T>& a, const Operator<T>& l, MatrixIn<T> b,
                  const Parameter& k, DirectOptionsIn<T> options) {
  using namespace detail;
  require(a.factors().Z.size() == 0, "mtsvd needs the SVD of A itself; call factorize without L");
  check_penalty(l, a.cols());
  Solution<T> solution = tsvd(a, b, k, options);
  for (Index terms = 1; terms <= a.rank(); ++terms) {
    std::vector<Index> columns = first_integers(b.cols());
    std::erase_if(columns, [&](Index j) { return solution.reports[j].k != terms; });
    if (columns.empty()) continue;
    try {
      smooth_columns(a.factors(), l, terms, columns, options.prior, solution);
    } catch (const NotUnique&) {
      if (terms == a.rank()) throw;
      require(!k.value(), "the solution is not unique: k = ", terms,
              " terms do not determine its part in the null space of L; raise k");
      const Solution<T> longer = tsvd(a, b, static_cast<double>(terms + 1), options);
      for (const Index j : columns) {
        solution.x.col(j) = longer.x.col(j);
        solution.reports[j].k = terms + 1;
      }
    }
  }
  if (a.rank() > 0) measure_residuals(a.factors(), b, solution);
  return solution;
}

#define INSTANTIATE(T)                                                                 \
  template Solution<T> mtsvd(const Factorization<T>&, const Operator<T>&, MatrixIn<T>, \
                             const Parameter&, DirectOptionsIn<T>);
WELLPOSED_FOR_DOUBLE_SCALARS(INSTANTIATE)

}  // namespace wellposed
