// Each method names its penalty, and the matrix that it applies to.
#include "wellposed/proximal/methods.hpp"

#include <algorithm>

#include "operators/composite.hpp"
#include "operators/gradient.hpp"
#include "proximal/minimize.hpp"
#include "proximal/penalties.hpp"
#include "proximal/richardson_lucy.hpp"
#include "solve/pilot.hpp"
#include "spectral/structure.hpp"

namespace wellposed {
namespace detail {
namespace {

template <class T>
Solution<T> minimize_with_pilot(const Operator<T>& a, const Operator<T>* k,
                                std::shared_ptr<const Penalty<T>> penalty, const MatrixView<T>& b,
                                const Parameter& lam, const ProximalOptions<T>& options) {
  const PilotProblem<T> pilot{
      .a = a,
      .l = k,
      .needs_l = penalty == nullptr,
      .weights = options.transform ? options.transform->weights : std::span<const double>(),
      .missing = options.missing,
      .layout = options.layout,
      .columns = b.cols()};
  return minimize_sum<T>(a, k, penalty, b, lam, options,
                         [&](const Operator<T>& products) { return make_pilot(pilot, products); });
}

/// The gradient tells signal from noise better than the identity. Null unless it comes for free.
template <class T>
Shared<T> gradient_in_basis(const Operator<T>& a) {
  const auto* blur = stencil_of(a);
  if (!blur || std::ranges::min(blur->shape) == 1) return nullptr;
  const Shared<T> l = gradient<T>(blur->shape);
  return structure_of(a, l.get()).basis == Basis::none ? nullptr : l;
}

}  // namespace
}  // namespace detail

template <class T>
Solution<T> tv(const Operator<T>& a, MatrixIn<T> b, const Parameter& lam,
               ProximalOptionsIn<T> options, const TvOptions& method) {
  const Index line[] = {a.cols()};
  const std::span<const Index> shape = method.shape.empty() ? line : method.shape;
  double entries = 1;
  for (const Index length : shape) entries *= static_cast<double>(std::max<Index>(length, 0));
  detail::require(entries == static_cast<double>(a.cols()), "the shape must have the ", a.cols(),
                  " entries of x, but it has ", entries);
  const detail::Shared<T> gradient = detail::gradient<T>(shape, method.steps);
  const Index group = method.isotropic ? gradient->rows() / a.cols() : 1;
  const auto penalty = std::make_shared<detail::GroupNorm<T>>(group);
  return detail::minimize_with_pilot<T>(a, gradient.get(), penalty, b, lam, options);
}

template <class T>
Solution<T> l1(const Operator<T>& a, MatrixIn<T> b, const Parameter& lam,
               ProximalOptionsIn<T> options, std::type_identity_t<const Operator<T>*> l) {
  Index parts = 1;
  if constexpr (std::is_same_v<T, double>) {
    if (l && detail::stacks_real_parts(*l)) parts = 2;
  }
  const auto penalty = std::make_shared<detail::GroupNorm<T>>(parts);
  return detail::minimize_with_pilot<T>(a, l, penalty, b, lam, options);
}

template <class T>
Solution<T> tikhonov(const Operator<T>& a, MatrixIn<T> b, const Parameter& lam,
                     ProximalOptionsIn<T> options, std::type_identity_t<const Operator<T>*> l) {
  return detail::minimize_with_pilot<T>(a, l, nullptr, b, lam, options);
}

template <class T>
Solution<T> richardson_lucy(const Operator<T>& a, MatrixIn<T> b, const Parameter& k,
                            IterativeOptionsIn<T> options,
                            std::type_identity_t<const RichardsonLucyOptions<T>&> method) {
  using namespace detail;
  const Shared<T> l = k.value() ? nullptr : gradient_in_basis(a);
  const PilotProblem<T> pilot{.a = a,
                              .l = l.get(),
                              .missing = options.missing,
                              .layout = options.layout,
                              .columns = b.cols()};
  return maximize_expectation<T>(a, b, k, options, method, [&](const Operator<T>& products) {
    return make_pilot(pilot, products);
  });
}

#define INSTANTIATE(T)                                                                       \
  template Solution<T> richardson_lucy<T>(const Operator<T>&, MatrixIn<T>, const Parameter&, \
                                          IterativeOptionsIn<T>, const RichardsonLucyOptions<T>&);
INSTANTIATE(float)
INSTANTIATE(double)
#undef INSTANTIATE

#define INSTANTIATE(T)                                                                             \
  template Solution<T> tv(const Operator<T>&, MatrixIn<T>, const Parameter&, ProximalOptionsIn<T>, \
                          const TvOptions&);                                                       \
  template Solution<T> l1<T>(const Operator<T>&, MatrixIn<T>, const Parameter&,                    \
                             ProximalOptionsIn<T>, const Operator<T>*);                            \
  template Solution<T> tikhonov<T>(const Operator<T>&, MatrixIn<T>, const Parameter&,              \
                                   ProximalOptionsIn<T>, const Operator<T>*);
WELLPOSED_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace wellposed
