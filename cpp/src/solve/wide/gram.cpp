#include <algorithm>
#include <cmath>

#include "core/memory.hpp"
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

// `least_sigma` and `least_lam` for single precision. At this λ/σ₁, rounding moves no filter factor
// by more than 1%.
constexpr double least_rough_sigma = 3e-4;
constexpr double least_rough_lam = 3e-3;

/// The default rule's λ grows slowly with the number of singular values that it sees. If single
/// precision keeps this share of them, that costs about 1%.
constexpr double least_rough_rank = 0.9;

/// Below so many multiply-adds, a twentieth of a second, single precision saves too little.
constexpr double least_rough_work = 2e9;

/// Single precision holds a copy of AC, and only saves time. So it is left out if that copy and a
/// dense A would take more than this share of the memory.
constexpr double greatest_rough_memory = 0.5;

bool suits_single_precision(const Operator<double>& a) {
  const auto m = static_cast<double>(a.rows()), entries = m * static_cast<double>(a.cols());
  return is_stored(a) && m * entries >= least_rough_work &&
         entries * (sizeof(double) + sizeof(float)) <= greatest_rough_memory * memory_capacity();
}

/// A factorization whose "x" is y, after the coefficients for the null space of L. Eigenvalues of
/// G/unit² up to `rounding` count as zero.
SvdData<double> factors_from(const Eigensystem<double>& system, double rounding,
                             const Matrix<double>& null_basis, double unit) {
  const auto& [values, vectors] = system;  // in ascending order
  const Index m = values.size(), nullity = null_basis.cols();
  const Index rank = std::min(m - nullity, count_above(values, rounding));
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

SvdData<double> factors_in_data_space(Matrix<double> g, const Matrix<double>& null_basis,
                                      double unit) {
  const double greatest_entry = g.diagonal().maxCoeff();
  for (int side = 0; side < 2 && null_basis.cols() > 0; ++side) {
    gemm<double>(-1, Op::none, null_basis, Op::none, product<double>(Op::adjoint, null_basis, g), 1,
                 g);
    g.transposeInPlace();
  }
  const Eigensystem<double> system = hermitian_eigensystem<double>(std::move(g));
  return factors_from(system,
                      abs2(least_sigma) * std::max(greatest_entry, system.values.maxCoeff()),
                      null_basis, unit);
}

/// The filter's result for each column, which is y after the coefficients for the null space.
struct Filtered {
  Filtered(const WideProblem& problem, SvdData<double> own, const MatrixView<double>& b)
      : y{Matrix<double>(own.V.rows(), b.cols()), std::vector<Report>(b.cols()), {}} {
    const IterativeOptions<double>& options = problem.options;
    own.weighting = weighting_for_rules(problem.a);
    factors = finished(std::move(own));
    // The prior has been taken off b, but the rules should know that there is one. A null space
    // tells them the same.
    const Vector<double> zero =
        Vector<double>::Zero(options.x0.size() > 0 && factors->nullity == 0 ? b.rows() : 0);
    solve_direct<double>(*factors, b, {Filter::tikhonov, problem.lam},
                         {zero, options.noise_std, options.missing, options.layout}, y.x,
                         y.reports.data());
  }

  /// Whether each λ is at least this share of σ₁, or else every σ is. A column of zeros has no say.
  bool stands_above(double share, Index missing) const {
    const Index rank = factors->rank;
    if (rank == 0) return false;
    const double least =
        rank < factors->U.rows() - factors->nullity - missing ? 0 : factors->s[rank - 1];
    return std::ranges::none_of(y.reports, [&](const Report& report) {
      const bool has_data = report.residual_norm > 0 || report.solution_norm > 0;
      return has_data && std::max(report.lam, least) < share * factors->s[0];
    });
  }

  std::shared_ptr<const SvdData<double>> factors;
  Solution<double> y;
};

/// The reports alone, from single precision. It returns nothing where that cannot be trusted.
std::optional<std::vector<Report>> choose_roughly(const WideProblem& problem,
                                                  const Operator<double>& c,
                                                  const MatrixView<double>& b, double unit) {
  Matrix<float> g = rough_gram_matrix(problem.a, c, unit);
  if (!all_finite<float>(g)) return {};
  const Eigensystem<double> system = rough_eigensystem(std::move(g));
  SvdData<double> factors = factors_from(system, abs2(least_rough_sigma) * system.values.maxCoeff(),
                                         Matrix<double>(b.rows(), 0), unit);
  const auto data = static_cast<double>(b.rows() - problem.options.missing);
  if (static_cast<double>(factors.rank) < least_rough_rank * data) return {};
  factors.is_rough = true;
  const Filtered rough(problem, std::move(factors), b);
  if (!rough.stands_above(least_rough_lam, problem.options.missing)) return {};
  return rough.y.reports;
}

}  // namespace

std::optional<Solution<double>> solve_by_gram(const WideProblem& problem,
                                              const InversePenalty<double>& l,
                                              const MatrixView<double>& b) {
  const Operator<double>& a = problem.a;
  const Index m = a.rows(), nullity = l.null.cols();
  constexpr double squares_held = 4;  // G, and LAPACK's work space or the factors
  require_memory(squares_held * abs2(static_cast<double>(m)) * sizeof(double), "the Gram matrix",
                 "use hybrid");

  const double unit = power_of_two_near(estimate_norm(*compose(borrow(a), l.inverse), 1));
  if (problem.precedes_constraints && nullity == 0 && suits_single_precision(a)) {
    if (auto reports = choose_roughly(problem, *l.inverse, b, unit))
      return Solution<double>{Matrix<double>::Zero(a.cols(), b.cols()), std::move(*reports), {}};
  }

  std::optional<NullPart<double>> null;
  if (nullity > 0) null.emplace(a, l);
  Matrix<double> g = gram_matrix(a, *l.inverse, unit);
  if (!all_finite<double>(g)) return {};
  Filtered exact(
      problem, factors_in_data_space(std::move(g), null ? null->U : Matrix<double>(m, 0), unit), b);
  if (!exact.stands_above(least_lam, problem.options.missing)) return {};
  const auto& factors = exact.factors;
  Matrix<double>& y = exact.y.x;
  Solution<double> solution{{}, std::move(exact.y.reports), {}};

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
