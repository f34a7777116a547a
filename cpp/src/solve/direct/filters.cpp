#include "solve/direct/filters.hpp"

#include <algorithm>
#include <cmath>

#include "choice/choose.hpp"
#include "choice/rules.hpp"
#include "core/batch.hpp"
#include "core/threads.hpp"
#include "solve/direct/block_solver.hpp"
#include "solve/direct/chosen_priors.hpp"

namespace wellposed {
namespace detail {
namespace {

template <class T>
Solution<T> filter_columns(const Factorization<T>& a, const MatrixView<T>& b,
                           const FilterChoice& method, const DirectOptions<T>& options) {
  Solution<T> solution{
      Matrix<T>(a.cols(), b.cols()), std::vector<Report>(static_cast<std::size_t>(b.cols())), {}};
  solve_direct<T>(a.factors(), b, method, options, solution.x, solution.reports.data());
  return solution;
}

}  // namespace

template <class T>
void solve_direct(const SvdData<T>& a, const MatrixView<T>& b, const FilterChoice& method,
                  const DirectOptions<T>& options, MatrixOut<T> x, Report* reports) {
  check_shapes(a.U.rows(), a.V.rows(), b, options.prior, "prior", options.missing);
  check_choice(method.parameter, options.noise_std, b.cols());
  if (method.factors) {
    require(std::ssize(*method.factors) == a.rank && all_finite(method.factors->data(), a.rank),
            "factors must be ", a.rank, " finite numbers");
  }
  (a.priors ? solve_with_chosen_priors<T> : apply_filter<T>)(a, b, method, options, x, reports);
}

template <class T>
void apply_filter(const SvdData<T>& a, const MatrixView<T>& b, const FilterChoice& method,
                  const DirectOptions<T>& options, MatrixOut<T> x, Report* reports) {
  const Index m = a.U.rows(), n = a.V.rows(), columns = b.cols();
  if (columns == 1) {
    auto solver = a.lone_solver.template take<BlockSolver<T>>();
    if (!solver || !solver->adopt(options)) solver = std::make_shared<BlockSolver<T>>(a, options);
    solver->solve(b, 0, method, x, reports);
    return a.lone_solver.keep(std::move(solver));
  }

  // For one column, in multiply-adds of a plain loop: two products by tiles, and the search.
  constexpr Index search_cost = 2000;
  const double cost = static_cast<double>(a.rank * (m + n) / 4 + search_cost);

  const int threads = threads_for(cost * static_cast<double>(columns));
  const Index block = std::min(BlockSolver<T>::best_width(a), ceil_div(columns, threads));
  std::vector<std::optional<BlockSolver<T>>> solvers(static_cast<std::size_t>(threads));
  parallel_tasks(threads, ceil_div(columns, block), [&](Index task, int worker) {
    auto& solver = solvers[static_cast<std::size_t>(worker)];
    if (!solver) solver.emplace(a, options);
    const Index first = task * block;
    solver->solve(b, first, method, x.middleCols(first, std::min(block, columns - first)),
                  reports + first);
  });
}

template <class T>
void trace_criterion(const SvdData<T>& a, const MatrixView<T>& b, const FilterChoice& method,
                     const DirectOptions<T>& options, std::span<double> parameters) {
  check_shapes(a.U.rows(), a.V.rows(), b, options.prior, "prior", options.missing);
  BlockSolver<T> block(a, options);
  block.load(b, 0, 1, true);
  block.chooser().trace(method.parameter.rule(), method.filter, &block, options.noise_std[0],
                        parameters);
}

}  // namespace detail

using namespace detail;

template <class T>
Solution<T> tikhonov(const Factorization<T>& a, MatrixIn<T> b, const Parameter& lam,
                     DirectOptionsIn<T> options) {
  return filter_columns(a, b, {Filter::tikhonov, lam}, options);
}

template <class T>
Solution<T> tsvd(const Factorization<T>& a, MatrixIn<T> b, const Parameter& k,
                 DirectOptionsIn<T> options) {
  return filter_columns(a, b, {Filter::truncated, k}, options);
}

template <class T>
Solution<T> dsvd(const Factorization<T>& a, MatrixIn<T> b, const Parameter& lam,
                 DirectOptionsIn<T> options) {
  return filter_columns(a, b, {Filter::damped, lam}, options);
}

template <class T>
Solution<T> lsqi(const Factorization<T>& a, MatrixIn<T> b, PerColumn bound,
                 DirectOptionsIn<T> options) {
  return filter_columns(a, b, {.parameter = bound, .is_norm_bound = true}, options);
}

template <class T>
Solution<T> filtered(const Factorization<T>& a, MatrixIn<T> b, std::span<const double> factors,
                     DirectOptionsIn<T> options) {
  return filter_columns(a, b, {.factors = factors}, options);
}

#define INSTANTIATE(T)                                                                             \
  template void detail::solve_direct(const SvdData<T>&, const MatrixView<T>&, const FilterChoice&, \
                                     const DirectOptions<T>&, MatrixOut<T>, Report*);              \
  template void detail::apply_filter(const SvdData<T>&, const MatrixView<T>&, const FilterChoice&, \
                                     const DirectOptions<T>&, MatrixOut<T>, Report*);              \
  template void detail::trace_criterion(const SvdData<T>&, const MatrixView<T>&,                   \
                                        const FilterChoice&, const DirectOptions<T>&,              \
                                        std::span<double>);                                        \
  template Solution<T> tikhonov(const Factorization<T>&, MatrixIn<T>, const Parameter&,            \
                                DirectOptionsIn<T>);                                               \
  template Solution<T> tsvd(const Factorization<T>&, MatrixIn<T>, const Parameter&,                \
                            DirectOptionsIn<T>);                                                   \
  template Solution<T> dsvd(const Factorization<T>&, MatrixIn<T>, const Parameter&,                \
                            DirectOptionsIn<T>);                                                   \
  template Solution<T> lsqi(const Factorization<T>&, MatrixIn<T>, PerColumn, DirectOptionsIn<T>);  \
  template Solution<T> filtered(const Factorization<T>&, MatrixIn<T>, std::span<const double>,     \
                                DirectOptionsIn<T>);
WELLPOSED_FOR_DOUBLE_SCALARS(INSTANTIATE)

}  // namespace wellposed
