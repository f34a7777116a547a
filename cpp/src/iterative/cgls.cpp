#include "iterative/cgls.hpp"

#include <cmath>

#include "core/threads.hpp"
#include "core/vectors.hpp"
#include "iterative/standard_problem.hpp"

namespace wellposed {
namespace detail {

template <class T>
Cgls<T>::Cgls(const Start<T>& start, bool reorthogonalize)
    : start_{start.a, {}, start.x0},
      process_(start.a, start.initial_residual(), reorthogonalize),
      x_(start.initial_x()),
      direction_(process_.v()),
      rho_bar_(process_.alpha()),
      residual_(process_.beta()),
      initial_residual_(residual_) {}

template <class T>
double Cgls<T>::optimality() const {
  return rho_bar_ == 0 ? 0 : std::abs(rho_bar_) / process_.norm_estimate();
}

template <class T>
bool Cgls<T>::step() {
  if (has_converged()) return false;
  process_.advance();
  const double rho = std::hypot(rho_bar_, process_.beta());
  const double cosine = rho_bar_ / rho;
  const double sine = process_.beta() / rho;
  parallel_pieces(x_.size(), [&](Index first, Index count) {
    T* direction = direction_.data() + first;
    add_scaled<T>(narrow<T>(cosine * residual_ / rho), direction, x_.data() + first, count);
    combine(1, process_.v().data() + first, -sine * process_.alpha() / rho, direction, count);
  });
  rho_bar_ = -cosine * process_.alpha();
  residual_ *= sine;
  return true;
}

}  // namespace detail

template <class T>
Solution<T> cgls(const Operator<T>& a, MatrixIn<T> b, const Parameter& k,
                 IterativeOptionsIn<T> options, const CglsOptions& method) {
  using namespace detail;
  return iterate<T>(
      a, b, k, options,
      [&](const Start<T>& start) {
        return std::make_unique<Cgls<T>>(start, method.reorthogonalize);
      },
      Batching::lockstep);
}

template <class T>
Solution<T> cgls(const Operator<T>& a, const Operator<T>& l, MatrixIn<T> b, const Parameter& k,
                 IterativeOptionsIn<T> options, const CglsOptions& method) {
  using namespace detail;
  check_penalty(l, a.cols());
  const auto banded = invert_banded(l, iterable_condition);
  const StandardProblem<T> problem(a, banded ? *banded : invert_dense(l));
  return iterate<T>(a, b, k, options, [&](const Start<T>& start) {
    return problem.begin(start, [&](const Start<T>& standard) {
      return std::make_unique<Cgls<T>>(standard, method.reorthogonalize);
    });
  });
}

#define INSTANTIATE(T)                                                                             \
  template Solution<T> cgls(const Operator<T>&, const Operator<T>&, MatrixIn<T>, const Parameter&, \
                            IterativeOptionsIn<T>, const CglsOptions&);
WELLPOSED_FOR_DOUBLE_SCALARS(INSTANTIATE)
#undef INSTANTIATE

#define INSTANTIATE(T)                                                         \
  template class detail::Cgls<T>;                                              \
  template Solution<T> cgls(const Operator<T>&, MatrixIn<T>, const Parameter&, \
                            IterativeOptionsIn<T>, const CglsOptions&);
WELLPOSED_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace wellposed
