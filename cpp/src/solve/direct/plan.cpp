#include "wellposed/spectral/plan.hpp"

#include "choice/rules.hpp"
#include "core/batch.hpp"
#include "solve/direct/block_solver.hpp"
#include "solve/direct/bounded_filter.hpp"
#include "solve/solve.hpp"
#include "wellposed/operators/weighted.hpp"

namespace wellposed {

template <class T>
struct Plan<T>::State {
  Factorization<T> a;
  DirectOptions<T> options;
  Vector<double> weights = {};
  MatrixView<T> start = {};
  detail::BlockSolver<T> solver{a.factors(), options};
  Vector<T> weighted = Vector<T>(weights.size()), free_x = Vector<T>(a.cols());
  std::optional<detail::BoundedFilter> bounded = {};

  void reserve() {
    detail::require(
        !a.factors().priors,
        "a Plan needs a given penalty; for an automatic one, call tikhonov on its Factorization");
    const Vector<T> b = Vector<T>::Zero(a.rows());  // the solver reads it again
    Report report;
    solver.solve(b, 0, {detail::Filter::tikhonov, 1.0}, free_x, &report);  // sizes its arrays
    solver.reserve();
  }

  Report solve(const detail::FilterChoice& method, VectorIn<T> b, VectorOut<T> x) {
    detail::check_shapes<T>(a.rows(), a.cols(), b, options.prior, "prior", options.missing);
    detail::check_choice(method.parameter, options.noise_std, 1);
    detail::require(x.size() == a.cols(), "x must have ", a.cols(), " entries, got ", x.size());
    if (weights.size() == 0) return solve_weighted(method, b, x);
    for (Index i = 0; i < b.size(); ++i) weighted[i] = weights[i] == 0 ? T(0) : weights[i] * b[i];
    return solve_weighted(method, weighted, x);
  }

  Report solve_weighted(const detail::FilterChoice& method, VectorIn<T> b, VectorOut<T> x) {
    Report report{.noise_std = options.noise_std[0]};
    if constexpr (!detail::is_complex<T>) {
      if (bounded) {
        detail::require(method.filter == detail::Filter::tikhonov, "only tikhonov takes bounds");
        detail::check_shapes<T>(a.rows(), a.cols(), b, start, "start", options.missing);
        if (!method.parameter.value()) solver.solve(b, 0, method, free_x, &report);
        return bounded->solve(b, method.parameter, report, options, start, x);
      }
    }
    solver.solve(b, 0, method, x, &report);
    return report;
  }
};

template <class T>
Plan<T>::Plan(const Factorization<T>& a, DirectOptionsIn<T> options)
    : state_(new State{a, options}) {
  state_->reserve();
}

template <class T>
Plan<T>::Plan(const Operator<T>& a, SolveOptionsIn<T> options) {
  using namespace detail;
  check_options<T>(a.rows(), a.cols(), Vector<T>(a.rows()), {}, options);
  require(options.constraints.empty() && options.g.size() == 0 && !options.total,
          "a Plan takes bounds, but no other constraints");
  const bool is_bounded = !bounds_from<T>(options.bounds, a.cols()).empty();
  const Vector<double> weights = options.weights.reshaped();
  const auto factors = [&](const Operator<T>& matrix) {
    return options.l ? factorize(matrix, *options.l) : factorize(matrix);
  };
  const Index missing = options.missing + std::ranges::count(weights, 0.0);
  state_.reset(new State{weights.size() > 0 ? factors(Weighted<T>(a, weights)) : factors(a),
                         {options.prior, options.noise_std, missing, options.layout},
                         weights,
                         options.start});
  state_->reserve();
  if constexpr (!is_complex<T>) {
    if (!is_bounded) return;
    require(state_->a.factors().columns_in_use() > 0,
            "a Plan with bounds needs an A that is not zero");
    state_->bounded.emplace(state_->a, options.l, options.bounds).reserve();
  }
}

template <class T>
Plan<T>::Plan(Plan&&) noexcept = default;

template <class T>
Plan<T>& Plan<T>::operator=(Plan&&) noexcept = default;

template <class T>
Plan<T>::~Plan() = default;

template <class T>
Report Plan<T>::tikhonov(VectorIn<T> b, VectorOut<T> x, const Parameter& lam) {
  return state_->solve({detail::Filter::tikhonov, lam}, b, x);
}

template <class T>
Report Plan<T>::tsvd(VectorIn<T> b, VectorOut<T> x, const Parameter& k) {
  return state_->solve({detail::Filter::truncated, k}, b, x);
}

template <class T>
Report Plan<T>::dsvd(VectorIn<T> b, VectorOut<T> x, const Parameter& lam) {
  return state_->solve({detail::Filter::damped, lam}, b, x);
}

#define INSTANTIATE(T) template class Plan<T>;
WELLPOSED_FOR_DOUBLE_SCALARS(INSTANTIATE)

}  // namespace wellposed
