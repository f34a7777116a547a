#include "wellposed/spectral/plan.hpp"

#include "choice/rules.hpp"
#include "core/batch.hpp"
#include "solve/direct/block_solver.hpp"

namespace wellposed {

template <class T>
struct Plan<T>::State {
  Factorization<T> a;
  DirectOptions<T> options;
  detail::BlockSolver<T> solver{a.factors(), options};

  Report solve(const detail::FilterChoice& method, VectorIn<T> b, VectorOut<T> x) {
    detail::check_shapes<T>(a.rows(), a.cols(), b, options.prior, "prior", options.missing);
    detail::check_choice(method.parameter, options.noise_std, 1);
    detail::require(x.size() == a.cols(), "x must have ", a.cols(), " entries, got ", x.size());
    Report report;
    solver.solve(b, 0, method, x, &report);
    return report;
  }
};

template <class T>
Plan<T>::Plan(const Factorization<T>& a, DirectOptionsIn<T> options)
    : state_(new State{a, options}) {
  const Vector<T> b = Vector<T>::Zero(a.rows());  // `reserve` reads it again
  Vector<T> x(a.cols());
  tikhonov(b, x, 1.0);  // gives the solver's arrays their sizes
  state_->solver.reserve();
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
