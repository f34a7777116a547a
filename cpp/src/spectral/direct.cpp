#include "spectral/direct.hpp"

#include <algorithm>
#include <cmath>

#include "core/batch.hpp"
#include "core/copy.hpp"
#include "core/rules.hpp"
#include "core/threads.hpp"
#include "spectral/factors.hpp"

namespace wellposed {
namespace detail {
namespace {

/// One thread's work space. A block of columns passes through it while in cache.
template <class T>
class BlockSolver {
 public:
  BlockSolver(const Factors<T>& a, const DirectOptions<T>& options)
      : a_(a),
        options_(options),
        spectrum_({a.s.data(), static_cast<std::size_t>(a.rank)},
                  static_cast<double>(a.U.rows() - options.missing - a.nullity)) {}

  void solve(const MatrixView<T>& b, Index first, const Method& method, MatrixOut<T> x,
             Report* reports) {
    analyze(b, first, x.cols());
    if (options_.prior.size() > 0) subtract_prior(first, x);
    for (Index j = 0; j < x.cols(); ++j) {
      T* coefficients = coefficients_.col(j).data() + a_.nullity;
      spectrum_.set_data(coefficients, outside_[j]);
      reports[j] =
          apply_filter(method, first + j, options_.noise_std[first + j], spectrum_, coefficients);
    }
    serial_gemm<T>(1, Op::none, V(), coefficients_, options_.prior.size() > 0 ? 1 : 0, x);
  }

 private:
  auto U() const { return a_.U.leftCols(a_.columns_in_use()); }
  auto V() const { return a_.V.leftCols(a_.columns_in_use()); }

  /// Finds Uᴴb and the norm of the rest of b.
  void analyze(const MatrixView<T>& b, Index first, Index width) {
    copy_columns(b, first, width, data_);
    coefficients_.resize(a_.columns_in_use(), width);
    serial_gemm<T>(1, Op::adjoint, U(), data_, 0, coefficients_);
    outside_.resize(width);
    bool cancels = false;
    for (Index j = 0; j < width; ++j) {
      const double whole = norm(data_.col(j));
      require(std::isfinite(whole), "b contains NaN or Inf, or its norm overflows");
      const double share = whole > 0 ? 1 - abs2(norm(coefficients_.col(j)) / whole) : 1;
      outside_[j] = whole * std::sqrt(std::max(share, 0.0));
      cancels |= share < 1e-4;
    }
    if (!cancels || spectrum_.outside_count() == 0) return;
    serial_gemm<T>(-1, Op::none, U(), coefficients_, 1, data_);
    for (Index j = 0; j < width; ++j) outside_[j] = norm(data_.col(j));
  }

  /// Puts the prior in x, and turns the coefficients into those of b − A·prior.
  void subtract_prior(Index first, MatrixOut<T> x) {
    for (Index j = 0; j < x.cols(); ++j) x.col(j) = column_for(options_.prior, first + j);
    if (a_.Z.size() > 0) {
      return serial_gemm<T>(-1, Op::adjoint, a_.Z.leftCols(a_.columns_in_use()), x, 1,
                            coefficients_);
    }
    prior_coefficients_.resize(a_.rank, x.cols());
    serial_gemm<T>(1, Op::adjoint, V(), x, 0, prior_coefficients_);
    coefficients_ -= a_.s.head(a_.rank).asDiagonal() * prior_coefficients_;
  }

  const Factors<T>& a_;
  const DirectOptions<T>& options_;
  Spectrum spectrum_;
  Matrix<T> data_, coefficients_, prior_coefficients_;
  Vector<double> outside_;
};

template <class T>
Solution<T> solve(const Factorization<T>& a, const MatrixView<T>& b, const Method& method,
                  const DirectOptions<T>& options) {
  Solution<T> solution{
      Matrix<T>(a.cols(), b.cols()), std::vector<Report>(static_cast<std::size_t>(b.cols())), {}};
  solve_direct<T>(a.factors(), b, method, options, solution.x, solution.reports.data());
  return solution;
}

}  // namespace

template <class T>
void solve_direct(const Factors<T>& a, const MatrixView<T>& b, const Method& method,
                  const DirectOptions<T>& options, MatrixOut<T> x, Report* reports) {
  const Index m = a.U.rows(), n = a.V.rows(), columns = b.cols();
  check_shapes(m, n, b, options.prior, "prior", options.missing);
  check_choice(method.parameter, options.noise_std, columns);
  if (method.factors) {
    require(std::ssize(*method.factors) == a.rank && all_finite(method.factors->data(), a.rank),
            "factors must be ", a.rank, " finite numbers");
  }
  if (columns == 1) return BlockSolver<T>(a, options).solve(b, 0, method, x, reports);

  const double cost = static_cast<double>(a.rank * (m + n) / 4 + 2000);
  const int threads = threads_for(cost * static_cast<double>(columns));
  const Index block = std::min<Index>(64, ceil_div(columns, threads));
  std::vector<std::optional<BlockSolver<T>>> solvers(static_cast<std::size_t>(threads));
  parallel_tasks(threads, ceil_div(columns, block), [&](Index task, int worker) {
    auto& solver = solvers[static_cast<std::size_t>(worker)];
    if (!solver) solver.emplace(a, options);
    const Index first = task * block;
    solver->solve(b, first, method, x.middleCols(first, std::min(block, columns - first)),
                  reports + first);
  });
}

}  // namespace detail

using namespace detail;

template <class T>
Solution<T> tikhonov(const Factorization<T>& a, MatrixIn<T> b, const Parameter& lam,
                     DirectOptionsIn<T> options) {
  return solve(a, b, {Filter::tikhonov, lam}, options);
}

template <class T>
Solution<T> tsvd(const Factorization<T>& a, MatrixIn<T> b, const Parameter& k,
                 DirectOptionsIn<T> options) {
  return solve(a, b, {Filter::truncated, k}, options);
}

template <class T>
Solution<T> dsvd(const Factorization<T>& a, MatrixIn<T> b, const Parameter& lam,
                 DirectOptionsIn<T> options) {
  return solve(a, b, {Filter::damped, lam}, options);
}

template <class T>
Solution<T> lsqi(const Factorization<T>& a, MatrixIn<T> b, PerColumn bound,
                 DirectOptionsIn<T> options) {
  return solve(a, b, {.parameter = bound, .is_norm_bound = true}, options);
}

template <class T>
Solution<T> filtered(const Factorization<T>& a, MatrixIn<T> b, std::span<const double> factors,
                     DirectOptionsIn<T> options) {
  return solve(a, b, {.factors = factors}, options);
}

#define INSTANTIATE(T)                                                                            \
  template void detail::solve_direct(const Factors<T>&, const MatrixView<T>&, const Method&,      \
                                     const DirectOptions<T>&, MatrixOut<T>, Report*);             \
  template Solution<T> tikhonov(const Factorization<T>&, MatrixIn<T>, const Parameter&,           \
                                DirectOptionsIn<T>);                                              \
  template Solution<T> tsvd(const Factorization<T>&, MatrixIn<T>, const Parameter&,               \
                            DirectOptionsIn<T>);                                                  \
  template Solution<T> dsvd(const Factorization<T>&, MatrixIn<T>, const Parameter&,               \
                            DirectOptionsIn<T>);                                                  \
  template Solution<T> lsqi(const Factorization<T>&, MatrixIn<T>, PerColumn, DirectOptionsIn<T>); \
  template Solution<T> filtered(const Factorization<T>&, MatrixIn<T>, std::span<const double>,    \
                                DirectOptionsIn<T>);
WELLPOSED_FOR_DOUBLE_SCALARS(INSTANTIATE)

}  // namespace wellposed
