#include "proximal/pilot.hpp"

#include "constrained/defaults.hpp"
#include "operators/composite.hpp"
#include "operators/widened.hpp"
#include "spectral/standard_form.hpp"
#include "wellposed/spectral/filters.hpp"

namespace wellposed::detail {
namespace {

/// The same operator in double precision, which factorizations and penalties need.
template <class T>
Shared<Wide<T>> widened(const Operator<T>& a, bool as_matrix) {
  if constexpr (std::is_same_v<T, float>) {
    if (as_matrix) return own_dense<double>(entries_of(a).template cast<double>());
    return widen(borrow(a));
  } else {
    return borrow(a);
  }
}

}  // namespace

template <class T>
Pilot<T> make_pilot(const Operator<T>& a, PilotPenalty<T> penalty, std::span<const double> weights,
                    Index missing, std::span<const Index> layout, Index columns) {
  using W = Wide<T>;
  const bool factorizes = affords_svd(static_cast<double>(a.rows()), static_cast<double>(a.cols()),
                                      static_cast<double>(columns), stored_entries(a).size() > 0);
  const Vector<double> scale = as_vector(weights.data(), std::ssize(weights));
  Shared<W> matrix = widened(a, factorizes);
  if (scale.size() > 0) matrix = scale_rows<W>(matrix, scale);
  const bool uses_l = penalty.l && (penalty.is_needed || factorizes);
  const Shared<W> l = uses_l ? widened(*penalty.l, factorizes) : nullptr;
  std::optional<Factorization<W>> factors;
  try {
    if (factorizes && l) factors = factorize(*matrix, *l);
  } catch (const NotUnique&) {
    if (penalty.is_needed) throw;
  }
  if (factorizes && !factors) factors = factorize(*matrix);

  return [=](VectorIn<T> b, double noise_std) {
    Vector<W> data = b.template cast<W>();
    if (scale.size() > 0) data.array() *= scale.array();
    if (factors) {
      const DirectOptions<W> options{.noise_std = noise_std, .missing = missing, .layout = layout};
      return tikhonov(*factors, data, {}, options).reports[0];
    }
    const IterativeOptions<W> options{
        .noise_std = noise_std, .missing = missing, .max_iter = hybrid_steps, .layout = layout};
    constexpr double rough = 0.1;  // its x is not wanted
    return hybrid(*matrix, data, {}, options, {.l = l.get(), .tolerance = rough}).reports[0];
  };
}

#define INSTANTIATE(T)                                                                       \
  template Pilot<T> make_pilot(const Operator<T>&, PilotPenalty<T>, std::span<const double>, \
                               Index, std::span<const Index>, Index);
WELLPOSED_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
