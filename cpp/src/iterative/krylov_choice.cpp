#include "iterative/krylov_choice.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/reductions.hpp"
#include "spectral/choice.hpp"
#include "spectral/filter_path.hpp"

namespace wellposed::detail {

template <class T>
KrylovChoice<T>::KrylovChoice(const Rule& rule, const GolubKahan<T>& process,
                              std::shared_ptr<Probes<T>> probes, const DataCount& counts,
                              double noise_std)
    : rule_(rule),
      process_(process),
      counts_(counts),
      noise_std_(noise_std),
      probes_(std::move(probes)) {}

template <class T>
bool KrylovChoice<T>::update() {
  const Bidiagonal& b = process_.bidiagonal();
  const Index k = b.steps();
  next_ = k + 1 + k / 6;
  const PowerDistribution data = distribution_of(b, k);
  if (!settled_) probe_steps_ = k + 2;  // afterwards they know all that matters about A
  const EstimatedSpectrum estimate(data, probes_->distributions(trace_, probe_steps_), counts_);
  const Spectrum& spectrum = estimate.spectrum();
  report_ = {.noise_std = noise_std_};
  report_.lam = choose(rule_, Filter::tikhonov, spectrum, nullptr, report_);
  if (k == 0) return true;
  trace_ = counts_.data -
           FilterPath(Filter::tikhonov, spectrum).fit(report_.lam / spectrum.sigma_unit()).freedom;

  Vector<double> change = projected_solution(b, k, report_.lam);
  const Vector<double> before = std::exchange(y_, change);
  change.head(before.size()) -= before;
  // Until the process has reached singular values below λ, or has fitted all that A can, it cannot
  // tell signal from noise.
  const double least = data.nodes.minCoeff();
  const bool explored =
      least < report_.lam || error_bound(b, projected_solution(b, k, 0), least) < 1e-6;
  return settled_ = explored && norm(change) <= 1e-2 * norm(y_);
}

#define INSTANTIATE(T) template class KrylovChoice<T>;
WELLPOSED_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
