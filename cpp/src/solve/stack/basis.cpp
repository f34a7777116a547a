#include "solve/stack/basis.hpp"

#include "choice/constants.hpp"
#include "choice/rules.hpp"
#include "core/copy.hpp"
#include "core/reductions.hpp"
#include "core/vectors.hpp"
#include "operators/automatic_penalty.hpp"
#include "solve/stack/reduction.hpp"
#include "spectral/standard_form.hpp"
#include "spectral/svd_data.hpp"

namespace wellposed::detail {
namespace {

// Beyond these, one register's matrices outgrow the caches, and LAPACK is as fast.
constexpr Index most_lane_terms = 96;
constexpr Index most_lane_entries = 1 << 16;
static_assert(most_lane_terms < min_terms_for_fine_grid, "OwnModels has no fine grid");

bool fits_lanes(Index rows, Index columns) {
  return std::min(rows, columns) <= most_lane_terms && rows * columns <= most_lane_entries;
}

bool suits_lanes(const StackCall<double>& call) {
  const SolveOptions<double>& options = call.options;
  const bool filters = options.solver == Solver::automatic || options.solver == Solver::svd;
  const bool needs_data =
      !call.parameter.value() && traits_of(call.parameter.rule()).needs.residual;
  if (is_undecided(options.l)) return false;
  return !call.shared && filters && !needs_data && options.layout.empty() && options.missing == 0;
}

/// An orthonormal basis of the rows. They are given equal lengths first, since a weight may make a
/// short one count.
Matrix<double> row_space(const MatrixView<double>& a, double precision) {
  Matrix<double> rows = copy_of(a.transposed());
  for (Index i = 0; i < rows.cols(); ++i) {
    if (const double length = norm(rows.col(i)); std::isnormal(length))
      rescale(1 / length, &rows(0, i), rows.rows());
  }
  return truncated_svd<double>(rows, {.precision = precision}).U;
}

}  // namespace

std::optional<StackBasis> StackBasis::of(const StackCall<double>& call) {
  const Index m = call.a.rows(), n = call.a.cols();
  if (!suits_lanes(call) || !(call.shares_matrix() || fits_lanes(m, n))) return {};
  StackBasis basis{m, n};
  Matrix<double> null(n, 0), rest;
  if (const Operator<double>* l = call.options.l) {
    auto inverted = invert_banded(*l, formable_condition);
    if (!inverted) inverted = invert_dense(*l);
    if (inverted->condition > formable_condition) return {};
    null = inverted->null;
    rest = entries_of(*inverted->inverse);
    basis.has_penalty = true;
    basis.nullity = null.cols();
    basis.inverse_norm = norm(rest);
  }
  basis.tolerance = rank_tolerance(m - basis.nullity, n - basis.nullity, call.precision);
  basis.precision = std::max(epsilon<double>, call.precision);

  const Matrix<double> a = call.shares_matrix() ? copy_of(call.a[0]) : Matrix<double>();
  if (call.shares_matrix()) {
    if (!all_finite<double>(a)) return {};
    const Matrix<double> seen = basis.has_penalty
                                    ? row_space(product<double>(Op::none, a, rest), call.precision)
                                    : row_space(a, call.precision);
    if (seen.cols() == 0) return {};
    if (seen.cols() < seen.rows())
      rest = basis.has_penalty ? product<double>(Op::none, rest, seen) : seen;
  }
  if (rest.size() > 0) {
    basis.columns = basis.nullity + rest.cols();
    basis.t.resize(n, basis.columns);
    basis.t.leftCols(basis.nullity) = null;
    basis.t.rightCols(rest.cols()) = rest;
  }
  if (basis.terms() < 1 || !fits_lanes(m, basis.columns)) return {};
  if (call.shares_matrix()) {
    Matrix<double> changed = basis.t.size() > 0 ? product<double>(Op::none, a, basis.t) : a;
    basis.shared_product = changed.transpose();
    if (call.has_own_weights() && LaneReduction::squares_first(m, basis.columns) &&
        SharedQr::suits(m, basis.columns)) {
      basis.shared_qr.emplace(std::move(changed));
    }
  }
  return basis;
}

}  // namespace wellposed::detail
