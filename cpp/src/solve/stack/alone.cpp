#include "solve/stack/alone.hpp"

#include "constrained/column.hpp"
#include "constrained/compression.hpp"
#include "constrained/dual_newton.hpp"
#include "core/batch.hpp"
#include "core/copy.hpp"
#include "operators/norm.hpp"
#include "solve/solve.hpp"

namespace wellposed::detail {
namespace {

Box bounds_of(const Box& all, Index n, Index problem) {
  const auto own = [&](std::span<const double> side) {
    return std::ssize(side) > n ? side.subspan(problem * n, n) : side;
  };
  return {own(all.lower), own(all.upper)};
}

/// Whether the data that count are finite, and there are any.
template <class T>
bool has_data(const StackCall<T>& call, Index problem) {
  const MatrixView<double> weights = guess_for(call.options.weights, problem);
  Index present = 0;
  for (Index i = 0; i < call.b.rows(); ++i) {
    if (weights.size() > 0 && weights(i, 0) == 0) continue;
    if (!Eigen::numext::isfinite(call.b(i, problem))) return false;
    ++present;
  }
  return present > call.options.missing;
}

/// It is copied unless one of its sides is contiguous.
template <class T>
MatrixView<T> packed(const MatrixView<T>& a, Matrix<T>& copy) {
  if ((a.rowStride() == 1 && a.colStride() >= a.rows()) ||
      (a.colStride() == 1 && a.rowStride() >= a.cols()))
    return a;
  copy = copy_of(a);
  return copy;
}

}  // namespace

template <class T>
void give_up(Index problem, StackOutput<T>& output) {
  output.x.col(problem).setConstant(as_scalar<T>({unknown, unknown}));
  output.reports[problem] = {.doubt = Doubt::unsolvable};
}

template <class T>
bool is_solvable(const StackCall<T>& call, Index problem) {
  return has_data(call, problem) && all_finite(call.a[problem]);
}

template <class T>
void solve_alone(const StackCall<T>& call, std::span<const Index> group, StackOutput<T>& output) {
  const SolveOptions<T>& all = call.options;
  const Index first = group.front();
  const bool is_finite = call.shared || all_finite(call.a[first]);
  std::vector<Index> problems;
  for (const Index k : group) {
    if (is_finite && has_data(call, k)) {
      problems.push_back(k);
    } else {
      give_up<T>(k, output);
    }
  }
  if (problems.empty()) return;

  const Matrix<T> b = some_columns(call.b, problems), prior = some_columns(all.prior, problems),
                  start = some_columns(all.start, problems);
  const std::vector<double> noise = some_values(all.noise_std, problems),
                            totals = some_values(all.total.value_or(0.0), problems),
                            given = some_values(call.parameter.value().value_or(0.0), problems);
  SolveOptions<T> own = with_views<T>(all, prior, guess_for(all.weights, first), start);
  own.noise_std = std::span<const double>(noise);
  own.bounds = bounds_of(all.bounds, call.a.cols(), first);
  if (all.total) own.total = std::span<const double>(totals);
  const Parameter parameter = call.parameter.value() ? Parameter(PerColumn(given)) : call.parameter;

  const auto solve_with = [&](const Operator<T>& a) {
    return solve_planned<T>(a, b, call.filter, parameter, own, call.precision);
  };
  try {
    Matrix<T> copy;
    const Solution<T> solution =
        call.shared ? solve_with(*call.shared) : solve_with(Dense<T>(packed(call.a[first], copy)));
    for (Index j = 0; const Index k : problems) {
      output.x.col(k) = solution.x.col(j);
      if (output.histories && !solution.histories.empty())
        output.histories[k] = solution.histories[j];
      output.reports[k] = solution.reports[j++];
    }
  } catch (const Unsolvable&) {
    if (problems.size() == 1) return give_up<T>(problems[0], output);
    for (const Index& k : problems) solve_alone<T>(call, {&k, 1}, output);
  }
}

void solve_constrained(const StackCall<double>& call, Index problem, StackOutput<double>& output) {
  const SolveOptions<double>& all = call.options;
  Matrix<double> a = copy_of(call.a[problem]);
  Vector<double> b = call.b.col(problem);
  Index missing = 0;
  if (all.weights.size() > 0) {
    for (Index i = 0; i < b.size(); ++i) {
      const double weight = column_for(all.weights, problem)[i];
      a.row(i) *= weight;
      b[i] = weight == 0 ? 0 : weight * b[i];
      missing += weight == 0;
    }
  }
  // Only the dual method gains from an order of the rows, and at a given λ only from that of a few.
  const std::optional<PerColumn>& lam = call.parameter.value();
  const double light = lam && !all.l ? light_rows * (*lam)[problem] : 0;
  const double data_norm = norm(b), outside = compress_with_data(a, b, light);
  const Dense<double> matrix(a);
  const Matrix<double> g = inequalities(all.g, all.constraints, a.cols());
  const Penalized<double> penalized{
      .a = matrix,
      .l = all.l,
      .bounds = bounds_of(all.bounds, a.cols(), problem),
      .g = g,
      .total = all.total ? std::optional<PerColumn>((*all.total)[problem]) : std::nullopt};
  try {
    PenalizedColumn<double> column(penalized, solver_for_compressed(penalized));
    column.data = static_cast<double>(call.b.rows() - missing);
    column.data_norm = data_norm;
    column.outside = outside;
    column.target = {std::move(b), Vector<double>::Zero(a.cols()),
                     all.total ? (*all.total)[problem] : unknown};
    if (all.prior.size() > 0) column.target.prior = column_for(all.prior, problem);
    column.x = column.target.prior;
    if (all.start.size() > 0) column.x = column_for(all.start, problem);

    Report& report = output.reports[problem];
    if (lam) {
      report = column.solve((*lam)[problem]);
      report.noise_std = all.noise_std[problem];
    } else {
      if (!is_default(call.parameter)) column.lam_unit = norm_ratio<double>(matrix, all.l);
      report = choose_under_constraints(call.parameter.rule(), report, column);
    }
    output.x.col(problem) = column.x;
  } catch (const Unsolvable&) {
    give_up<double>(problem, output);
  }
}

template bool is_solvable(const StackCall<double>&, Index);

#define INSTANTIATE(T)                              \
  template void give_up<T>(Index, StackOutput<T>&); \
  template void solve_alone(const StackCall<T>&, std::span<const Index>, StackOutput<T>&);
WELLPOSED_FOR_DOUBLE_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
