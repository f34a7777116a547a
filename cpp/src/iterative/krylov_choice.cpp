#include "iterative/krylov_choice.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/reductions.hpp"
#include "spectral/choice.hpp"
#include "spectral/family.hpp"

namespace wellposed::detail {

template <class T>
KrylovChoice<T>::KrylovChoice(const Rule& rule, const GolubKahan<T>& process,
                              const DataCount& counts, double noise_std, double tolerance)
    : rule_(rule),
      process_(process),
      counts_(counts),
      noise_std_(noise_std),
      tolerance_(tolerance),
      probes_(process.matrix()) {}

template <class T>
bool KrylovChoice<T>::update() {
  const Bidiagonal& b = process_.bidiagonal();
  const Index k = b.steps();
  next_ = k + 1 + k / 6;
  const Measure data = measure_of(b);
  const EstimatedSpectrum estimate(data, probes_.measures(probes_needed(trace_), k + 2), counts_);
  const Spectrum& spectrum = estimate.spectrum();
  report_ = {.noise_std = noise_std_};
  report_.lam = choose(rule_, Filter::tikhonov, spectrum, nullptr, report_);
  if (k == 0) return true;
  trace_ = counts_.data -
           Family(Filter::tikhonov, spectrum).fit(report_.lam / spectrum.sigma_unit()).freedom;

  Vector<double> change = projected_solution(b, k, report_.lam);
  const Vector<double> before = std::exchange(y_, change);
  change.head(before.size()) -= before;
  // Until the process has reached singular values below λ, it cannot tell signal from noise.
  return data.nodes.minCoeff() < report_.lam && norm(change) <= tolerance_ * norm(y_);
}

#define INSTANTIATE(T) template class KrylovChoice<T>;
WELLPOSED_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
