#include "constrained/penalized.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "constrained/column.hpp"
#include "constrained/compression.hpp"
#include "core/batch.hpp"
#include "core/copy.hpp"
#include "core/threads.hpp"
#include "operators/automatic_penalty.hpp"
#include "operators/composite.hpp"
#include "operators/norm.hpp"
#include "tomography/model_review.hpp"

namespace wellposed::detail {
namespace {

// The columns of a batch go to the threads in blocks of this many, or of at most 8 MiB.
constexpr Index block_columns = 64;
constexpr Index block_entries = 1 << 20;

/// The problem as its solver sees it: with a compressed A, if that pays.
template <class T>
class Prepared {
 public:
  explicit Prepared(const Penalized<T>& given) {
    if constexpr (!is_complex<T> && !std::is_same_v<T, float>) {
      if (given.solver == Solver::stacked && given.is_constrained()) compress(given);
    }
    if (!problem) problem.emplace(given);
  }

  std::unique_ptr<FixedSolver<T>> solver() const {
    SolverFactory<T> make = matrix_free_solver<T>;
    if constexpr (!std::is_same_v<T, float>) {
      if (problem->solver == Solver::stacked) make = stacked_solver<T>;
    }
    if constexpr (std::is_same_v<T, double>) {
      if (is_bounded_) make = bounded_solver;
      if (has_low_rank_) make = large_bounded_solver;
    }
    if constexpr (!is_complex<T>) {
      if (problem->total) return solver_with_total(*problem, make);
    }
    return make(*problem);
  }

  /// Whether one column's solution is a harmless guess for the next. An iteration would end
  /// elsewhere within its tolerance.
  bool carries_guesses() const { return is_bounded_; }

  std::optional<Penalized<T>> problem;
  Shared<T> q;  ///< Null if A is not compressed.

 private:
  void compress(const Penalized<T>& given) {
    const Index n = given.a.cols();
    const bool has_bounds_alone = given.has_bounds() && given.g.size() == 0;
    std::optional<Compression> compression = compress_kronecker(given.a);
    is_bounded_ = has_bounds_alone && (compression || n <= most_for_bounded);
    if (has_bounds_alone && !is_bounded_ && !given.l) {
      compression = given.a.rows() <= most_for_bounded / 2 ? compress_entries(given.a)
                                                           : compress_low_rank(given.a);
      has_low_rank_ = compression.has_value();
    }
    if (!compression && (is_bounded_ || given.a.rows() > 2 * n)) {
      compression = compress_entries(given.a);
    }
    if (!compression) return;
    q = compression->q;
    c_ = own_dense(std::move(compression->c));
    problem.emplace(given.with(*c_, given.start));
    if (is_bounded_ && given.l && n <= most_for_bounded) require_unique(*problem);
  }

  /// The stacked solver finds out whether A and L share a null vector.
  static void require_unique(const Penalized<T>& compressed) {
    const Index n = compressed.a.cols();
    const double unit = norm_ratio(compressed.a, compressed.l);
    Vector<T> x = Vector<T>::Zero(n);
    const Penalized<T> free{.a = compressed.a, .l = compressed.l};
    stacked_solver(free)->solve({Vector<T>::Zero(compressed.a.rows()), x},
                                std::isnormal(unit) ? unit : 1, x);
  }

  Shared<T> c_;
  bool is_bounded_ = false;
  bool has_low_rank_ = false;  // with many unknowns, bounds alone, no L and a low rank
};

/// A block of right-hand sides, and their parts in and outside the range of Q.
template <class T>
struct DataBlock {
  void load(const MatrixView<T>& b, Index first, Index width, const Operator<T>* q) {
    copy_columns(b, first, width, whole);
    outside.setZero(width);
    if (!q) return;
    inside = product(*q, true, whole);
    if (q->rows() == q->cols()) return;
    const Matrix<T> rest = whole - product(*q, false, inside);
    for (Index j = 0; j < width; ++j) outside[j] = norm(rest.col(j));
  }

  Matrix<T> whole, inside;
  Vector<double> outside;
};

/// Gets the column with its data loaded, its index, and its data before compression.
template <class T>
using ColumnJob = FunctionRef<Report(PenalizedColumn<T>&, Index, VectorIn<T>)>;

template <class T>
int threads_for_columns(const Penalized<T>& problem, Index columns) {
  // A solve costs some tens of products.
  constexpr double products = 30;
  const double cost = Access::cost(problem.a) + (problem.l ? Access::cost(*problem.l) : 0);
  return threads_across(columns, products * cost);
}

template <class T>
Solution<T> solve_columns(const Penalized<T>& given, const MatrixView<T>& b,
                          const MatrixView<T>& prior, ColumnJob<T> job) {
  const Index n = given.a.cols();
  check_shapes(given.a.rows(), n, b, prior, "prior", given.missing);
  check_shapes(given.a.rows(), n, b, given.start, "start", given.missing);
  require_finite(b, "b");
  require(!is_complex<T> || !given.is_constrained(), "bounds and constraints need a real problem");
  const Prepared<T> prepared(given);
  const Penalized<T>& problem = *prepared.problem;

  std::vector<std::unique_ptr<PenalizedColumn<T>>> workers;
  const int threads = threads_for_columns(problem, b.cols());
  for (auto solver = prepared.solver(); solver; solver = workers[0]->solver().clone()) {
    workers.push_back(std::make_unique<PenalizedColumn<T>>(problem, std::move(solver)));
    if (std::ssize(workers) == threads) break;
  }
  const Index width = std::clamp(std::min(block_entries / b.rows(), b.cols() / std::ssize(workers)),
                                 Index{1}, block_columns);

  Solution<T> solution{Matrix<T>(n, b.cols()), std::vector<Report>(b.cols()), {}};
  const auto solve_block = [&](Index task, int worker) {
    const Index first = task * width;
    DataBlock<T> block;
    block.load(b, first, std::min(width, b.cols() - first), prepared.q.get());
    PenalizedColumn<T>& column = *workers[worker];
    column.data = static_cast<double>(b.rows() - given.missing);
    column.target.prior.setZero(n);
    for (Index k = 0; k < block.whole.cols(); ++k) {
      const Index j = first + k;
      column.target.b = (prepared.q ? block.inside : block.whole).col(k);
      if (prior.size() > 0) column.target.prior = column_for(prior, j);
      if (given.total) column.target.total = (*given.total)[j];
      column.outside = block.outside[k];
      if (given.start.size() > 0) {
        column.x = column_for(given.start, j);
      } else if (k == 0 || !prepared.carries_guesses()) {
        column.x = column.target.prior;
      }
      solution.reports[j] = job(column, j, block.whole.col(k));
      solution.x.col(j) = column.x;
    }
  };
  parallel_tasks(static_cast<int>(workers.size()), ceil_div(b.cols(), width), solve_block);
  // Where a rule chooses, the solver without constraints has reviewed the rest.
  review_model(given.a, b, given.missing, Scrutiny::axis_only, solution.reports);
  return solution;
}

template <class T>
Solution<T> solve_with_own_penalties(const Penalized<T>& problem, const MatrixView<T>& b,
                                     const MatrixView<T>& prior, const Rule& rule,
                                     std::span<const Report> unconstrained) {
  std::map<std::string_view, std::vector<Index>> groups;
  for (Index j = 0; j < b.cols(); ++j) groups[unconstrained[j].penalty].push_back(j);
  Solution<T> solution{Matrix<T>(problem.a.cols(), b.cols()), std::vector<Report>(b.cols()), {}};
  for (const auto& [name, columns] : groups) {
    const Shared<T> l = signal_penalty<T>(name, problem.a.cols());
    const Matrix<T> start = some_columns(problem.start, columns);
    const std::vector<double> totals = some_values(problem.total.value_or(0.0), columns);
    std::vector<Report> free;
    for (const Index j : columns) free.push_back(unconstrained[j]);
    Penalized<T> own = problem.with(problem.a, start);
    own.l = l.get();
    if (problem.total) own.total = std::span(totals);
    const Solution<T> part =
        solve_by_rule<T>(own, some_columns(b, columns), some_columns(prior, columns), rule, free);
    for (Index k = 0; const Index j : columns) {
      solution.x.col(j) = part.x.col(k);
      solution.reports[j] = part.reports[k++];
      solution.reports[j].penalty = unconstrained[j].penalty;
    }
  }
  return solution;
}

}  // namespace

template <class T>
Solution<T> solve_at(const Penalized<T>& problem, const MatrixView<T>& b,
                     const MatrixView<T>& prior, const PerColumn& lam, const PerColumn& noise_std) {
  check_choice(lam, noise_std, b.cols());
  return solve_columns<T>(problem, b, prior, [&](PenalizedColumn<T>& column, Index j, VectorIn<T>) {
    Report report = column.solve(lam[j]);
    report.noise_std = noise_std[j];
    return report;
  });
}

template <class T>
Solution<T> solve_by_rule(const Penalized<T>& problem, const MatrixView<T>& b,
                          const MatrixView<T>& prior, const Rule& rule,
                          std::span<const Report> unconstrained) {
  require(std::ssize(unconstrained) == b.cols(), "there must be one report for each column of b");
  if (is_undecided(problem.l))
    return solve_with_own_penalties(problem, b, prior, rule, unconstrained);
  const bool searches_widely = problem.is_constrained() && !is_default(rule);
  const double lam_unit = searches_widely ? norm_ratio(problem.a, problem.l) : unknown;
  const auto job = [&](PenalizedColumn<T>& column, Index j, VectorIn<T> data) {
    if (!problem.is_constrained()) {
      Report report = column.solve(unconstrained[j].lam);
      adopt_choice(unconstrained[j], report);
      return report;
    }
    column.lam_unit = lam_unit;
    column.data_norm = norm(data.data(), data.size());
    return choose_under_constraints(rule, unconstrained[j], column);
  };
  return solve_columns<T>(problem, b, prior, job);
}

#define INSTANTIATE(T)                                                                           \
  template Solution<T> solve_at(const Penalized<T>&, const MatrixView<T>&, const MatrixView<T>&, \
                                const PerColumn&, const PerColumn&);                             \
  template Solution<T> solve_by_rule(const Penalized<T>&, const MatrixView<T>&,                  \
                                     const MatrixView<T>&, const Rule&, std::span<const Report>);
WELLPOSED_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
