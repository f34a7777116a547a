// Each method names its penalty, and the matrix that it applies to.
#include "wellposed/proximal/methods.hpp"

#include <algorithm>

#include "operators/composite.hpp"
#include "operators/gradient.hpp"
#include "proximal/minimize.hpp"
#include "proximal/penalties.hpp"

namespace wellposed {

template <class T>
Solution<T> tv(const Operator<T>& a, MatrixIn<T> b, const Parameter& lam,
               ProximalOptionsIn<T> options, const TvOptions& method) {
  const Index line[] = {a.cols()};
  const std::span<const Index> shape = method.shape.empty() ? line : method.shape;
  double entries = 1;
  for (const Index length : shape) entries *= static_cast<double>(std::max<Index>(length, 0));
  detail::require(entries == static_cast<double>(a.cols()), "the shape must have the ", a.cols(),
                  " entries of x, but it has ", entries);
  const detail::Shared<T> gradient = detail::gradient<T>(shape);
  const Index group = method.isotropic ? gradient->rows() / a.cols() : 1;
  const auto penalty = std::make_shared<detail::GroupNorm<T>>(group);
  return detail::minimize_sum<T>(a, gradient.get(), penalty, b, lam, options);
}

template <class T>
Solution<T> l1(const Operator<T>& a, MatrixIn<T> b, const Parameter& lam,
               ProximalOptionsIn<T> options, std::type_identity_t<const Operator<T>*> l) {
  Index parts = 1;
  if constexpr (std::is_same_v<T, double>) {
    if (l && detail::stacks_real_parts(*l)) parts = 2;
  }
  const auto penalty = std::make_shared<detail::GroupNorm<T>>(parts);
  return detail::minimize_sum<T>(a, l, penalty, b, lam, options);
}

template <class T>
Solution<T> tikhonov(const Operator<T>& a, MatrixIn<T> b, const Parameter& lam,
                     ProximalOptionsIn<T> options, std::type_identity_t<const Operator<T>*> l) {
  return detail::minimize_sum<T>(a, l, nullptr, b, lam, options);
}

#define INSTANTIATE(T)                                                                             \
  template Solution<T> tv(const Operator<T>&, MatrixIn<T>, const Parameter&, ProximalOptionsIn<T>, \
                          const TvOptions&);                                                       \
  template Solution<T> l1<T>(const Operator<T>&, MatrixIn<T>, const Parameter&,                    \
                             ProximalOptionsIn<T>, const Operator<T>*);                            \
  template Solution<T> tikhonov<T>(const Operator<T>&, MatrixIn<T>, const Parameter&,              \
                                   ProximalOptionsIn<T>, const Operator<T>*);
WELLPOSED_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace wellposed
