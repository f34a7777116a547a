#include "solve/stack/stack.hpp"

#include <map>

#include "core/batch.hpp"
#include "core/interrupt.hpp"
#include "core/threads.hpp"
#include "operators/protocol.hpp"
#include "solve/solve.hpp"
#include "solve/stack/alone.hpp"
#include "solve/stack/lane_solver.hpp"

namespace wellposed {
namespace detail {
namespace {

/// A task has so many problems, among which it finds those with one kind of weights.
constexpr Index task_problems = 1024;

template <class T>
void check_stack(const StackCall<T>& call) {
  const Index m = call.a.rows(), n = call.a.cols(), count = call.b.cols();
  require(m > 0 && n > 0, "A must not be empty, got shape (", m, ", ", n, ")");
  require(call.a.size() == count && call.b.rows() == m, "a stack of shape (", call.a.size(), ", ",
          m, ", ", n, ") needs b of shape (", m, ", ", call.a.size(), "), got (", call.b.rows(),
          ", ", count, ")");
  if (count == 0) return;
  check_options(m, n, call.b, call.parameter, call.options);
  require(call.filter == Filter::tikhonov || !call.is_constrained(),
          "only Tikhonov's method takes bounds or constraints");
  for (const std::span<const double> side :
       {call.options.bounds.lower, call.options.bounds.upper}) {
    const Index size = std::ssize(side);
    require(size <= 1 || size == n || size == n * count, "each bound must have 1, ", n, " or ",
            n * count, " entries, got ", size);
  }
}

/// Whether it has an operator of the caller's own, which only the calling thread may use.
template <class T>
bool is_foreign(const StackCall<T>& call) {
  const auto is_own = [](const Operator<T>* a) { return a && Access::cost(*a) == foreign_cost; };
  return is_own(call.shared) || is_own(call.options.l);
}

/// Rejects weights that are negative or not finite.
WeightKind kind_of(const MatrixView<double>& weights, Index rows, Index problem) {
  if (weights.size() == 0) return {rows};
  Index present = 0, valid = 0, mild = 0;
  vectorized([&, own = column_for(weights, problem).data(), step = weights.rowStride()] {
    // Any two that lie between these are within the mild ratio of each other.
    const double low = own[0] / std::sqrt(mild_weight_ratio), high = low * mild_weight_ratio;
    Index positive = 0, in_range = 0, near_first = 0;
    for (Index i = 0; i < rows; ++i) {
      const double weight = own[i * step];
      positive += weight > 0;
      in_range += (weight >= 0) & (weight < infinity);
      near_first += (weight > low) & (weight < high);
    }
    present = positive;
    valid = in_range;
    mild = near_first;
  });
  require(valid == rows, "weights must be finite and at least 0");
  return {present, mild == rows};
}

/// Calls job(solver, problems, kind) on several threads, for blocks that cover the stack.
void for_blocks(const StackCall<double>& call, const StackBasis& basis,
                FunctionRef<void(LaneSolver&, Queue, WeightKind)> job) {
  const Index count = call.b.cols();
  const double cost = static_cast<double>(basis.rows * basis.columns * (basis.terms() + 8));
  const int threads = is_foreign(call) ? 1 : threads_for(cost * static_cast<double>(count));
  const Index width = std::min(task_problems, ceil_div(count, tile_width * threads) * tile_width);
  std::vector<std::optional<LaneSolver>> solvers(threads);
  parallel_tasks(threads, ceil_div(count, width), [&](Index task, int worker) {
    if (!solvers[worker]) solvers[worker].emplace(call, basis);
    LaneSolver& solver = *solvers[worker];
    std::map<WeightKind, std::vector<Index>> by_kind;
    std::vector<Index>* alike = nullptr;
    for (Index k = task * width; k < std::min(count, (task + 1) * width); ++k) {
      if (!alike || call.has_own_weights()) {
        const auto [present, are_mild] = kind_of(call.options.weights, basis.rows, k);
        alike = &by_kind[{present, are_mild && basis.shared_qr}];
      }
      alike->push_back(k);
    }
    for (const auto& [kind, problems] : by_kind) {
      for (Index first = 0; first < std::ssize(problems); first += solver.capacity()) {
        check_interrupt();
        job(solver,
            Queue(problems).subspan(first,
                                    std::min(solver.capacity(), std::ssize(problems) - first)),
            kind);
      }
    }
  });
}

void solve_in_lanes(const StackCall<double>& call, const StackBasis& basis,
                    StackOutput<double>& output) {
  for_blocks(call, basis, [&](LaneSolver& solver, Queue problems, WeightKind kind) {
    // Under constraints, the lanes only choose λ and tell whether L leaves x determined.
    std::vector<Index> declined;
    if (call.is_constrained() && call.parameter.value() && !call.options.l) {
      std::ranges::copy_if(problems, std::back_inserter(declined),
                           [&](Index k) { return !is_solvable(call, k); });
    } else if (kind.present > basis.nullity) {
      solver.solve(problems, kind, output.x, output.reports, declined);
    } else {
      declined.assign(problems.begin(), problems.end());
    }
    for (const Index& k : declined) solve_alone<double>(call, {&k, 1}, output);
    if (!call.is_constrained()) return;
    for (const Index k : problems) {
      if (!std::ranges::binary_search(declined, k)) solve_constrained(call, k, output);
    }
  });
}

/// The problems that differ only in their data, and so can share a factorization.
template <class T>
std::vector<std::vector<Index>> alike_problems(const StackCall<T>& call) {
  std::vector<std::vector<Index>> groups;
  std::map<std::size_t, std::vector<std::size_t>> by_hash;
  const MatrixView<double>& weights = call.options.weights;
  for (Index k = 0; k < call.b.cols(); ++k) {
    kind_of(weights, call.b.rows(), k);
    if (!call.shares_matrix() || call.has_own_bounds()) {
      groups.push_back({k});
      continue;
    }
    const Vector<double> own = guess_for(weights, k).reshaped();
    const std::string_view bytes(reinterpret_cast<const char*>(own.data()),
                                 sizeof(double) * own.size());
    std::vector<std::size_t>& candidates = by_hash[std::hash<std::string_view>()(bytes)];
    const auto same = std::ranges::find_if(candidates, [&](std::size_t group) {
      return own.size() == 0 || own == column_for(weights, groups[group][0]);
    });
    if (same != candidates.end()) {
      groups[*same].push_back(k);
    } else {
      candidates.push_back(groups.size());
      groups.push_back({k});
    }
  }
  return groups;
}

}  // namespace

template <class T>
void solve_stack(const StackCall<T>& call, StackOutput<T>& output) {
  check_stack(call);
  if (call.b.cols() == 0) return;
  if constexpr (!is_complex<T>) {
    if (const auto basis = StackBasis::of(call)) return solve_in_lanes(call, *basis, output);
  }
  const std::vector<std::vector<Index>> groups = alike_problems(call);
  const int threads = is_foreign(call) ? 1 : max_threads();
  parallel_tasks(threads, std::ssize(groups),
                 [&](Index group, int) { solve_alone<T>(call, groups[group], output); });
}

template <class T>
Solution<T> solve_stack(const StackCall<T>& call) {
  const Index count = call.b.cols();
  Solution<T> solution{Matrix<T>(call.a.cols(), count), std::vector<Report>(count),
                       std::vector<std::vector<Step>>(count)};
  StackOutput<T> output{solution.x, solution.reports.data(), solution.histories.data()};
  solve_stack(call, output);
  if (std::ranges::all_of(solution.histories, &std::vector<Step>::empty)) solution.histories = {};
  return solution;
}

void stack_variances(const StackCall<double>& call, MatrixOut<double> variances) {
  check_stack(call);
  variances.setConstant(unknown);
  const auto basis = StackBasis::of(call);
  if (!basis || call.b.cols() == 0) return;
  for_blocks(call, *basis, [&](LaneSolver& solver, Queue problems, WeightKind kind) {
    if (kind.present > basis->nullity) solver.find_variances(problems, kind, variances);
  });
}

}  // namespace detail

template <class T>
Solution<T> solve(const MatrixStack<T>& a, MatrixIn<T> b, const Parameter& lam,
                  SolveOptionsIn<T> options) {
  return detail::solve_stack<T>({a, b, detail::Filter::tikhonov, lam, options});
}

template <class T>
Solution<T> tsvd(const MatrixStack<T>& a, MatrixIn<T> b, const Parameter& k,
                 SolveOptionsIn<T> options) {
  return detail::solve_stack<T>({a, b, detail::Filter::truncated, k, options});
}

#define INSTANTIATE(T)                                                             \
  template Solution<T> detail::solve_stack(const StackCall<T>&);                   \
  template void detail::solve_stack(const StackCall<T>&, StackOutput<T>&);         \
  template Solution<T> solve(const MatrixStack<T>&, MatrixIn<T>, const Parameter&, \
                             SolveOptionsIn<T>);                                   \
  template Solution<T> tsvd(const MatrixStack<T>&, MatrixIn<T>, const Parameter&,  \
                            SolveOptionsIn<T>);
WELLPOSED_FOR_DOUBLE_SCALARS(INSTANTIATE)

}  // namespace wellposed
