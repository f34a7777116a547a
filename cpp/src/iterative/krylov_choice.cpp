#include "iterative/krylov_choice.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "choice/constants.hpp"
#include "choice/estimated_spectrum.hpp"
#include "core/interrupt.hpp"
#include "core/reductions.hpp"

namespace wellposed::detail {
namespace {

/// The relative error at which the least-squares solution counts as reached.
constexpr double least_squares_error = 1e-6;

// With so many unknowns and steps, the bases of a second choice take at most about 16 MiB.
constexpr Index most_to_rechoose = 2048;
constexpr Index most_steps_to_rechoose = 100;

}  // namespace

template <class T>
KrylovChoice<T>::KrylovChoice(const Rule& rule, const GolubKahan<T>& process,
                              std::shared_ptr<Probes<T>> probes, const RuleContext& context,
                              double noise_std, const DifferenceStatistics& differences)
    : rule_(rule),
      process_(process),
      context_(context),
      noise_std_(noise_std),
      probes_(std::move(probes)),
      differences_(differences) {}

template <class T>
bool KrylovChoice<T>::is_noise_in_doubt() const {
  if (!std::holds_alternative<rules::Auto>(rule_) || !report_.noise_estimated || context_.scene) {
    return false;
  }
  if (process_.bidiagonal().steps() < fewest_steps_for_colour &&
      differences_.suggests_colour(report_.noise_std * std::sqrt(context_.data))) {
    return true;
  }
  return !report_.noise_coloured && differences_.length() > 0 &&
         report_.noise_std > too_smooth_for_white * differences_.deviation();
}

template <class T>
bool KrylovChoice<T>::update() {
  const Bidiagonal& b = process_.bidiagonal();
  const Index k = b.steps();
  next_ = k + 1 + k / 6;  // so that at most a sixth of the steps are taken in vain
  const PowerDistribution data = distribution_of(b, k);
  // The probes stay two steps ahead. Once λ has settled they have seen every σ above it, and rest.
  if (!settled_) probe_steps_ = k + 2;
  const EstimatedSpectrum estimate(data, probes_->distributions(trace_, probe_steps_), context_,
                                   differences_);
  const auto [report, trace, white_lam] = estimate.choose(rule_, noise_std_);
  report_ = report;
  trace_ = swings_ >= most_swings ? std::min(trace_, trace) : trace;
  if (k == 0) return true;

  Vector<double> change = projected_solution(b, k, report_.lam);
  const Vector<double> before = std::exchange(y_, change);
  change.head(before.size()) -= before;
  // Until the process has reached singular values below λ, or has fitted all that A can, it cannot
  // tell signal from noise.
  const double least = data.nodes.minCoeff();
  // Signal that has not been reached looks like coloured noise. So over a white floor, the process
  // goes as far as white noise would take it.
  const double goal =
      differences_.shows_white_floor() ? std::min(white_lam, report_.lam) : report_.lam;
  const bool explored = (least < goal && !is_noise_in_doubt()) ||
                        error_bound(b, projected_solution(b, k, 0), least) < least_squares_error;

  settled_ = explored && norm(change) <= settled_change * norm(y_);
  swings_ += explored && !settled_;
  return settled_;
}

template <class T>
Report KrylovChoice<T>::rechoose_with_basis(const Start<T>& start) const {
  const Operator<T>& a = process_.matrix();
  const bool is_transformed = &a != &start.a;  // then the process began from other data
  if (process_.keeps_basis() || is_transformed || a.cols() > most_to_rechoose || context_.scene ||
      !differences_.suggests_colour(report_.noise_std * std::sqrt(context_.data))) {
    return report_;
  }
  GolubKahan<T> process(a, start.initial_residual(), true);
  KrylovChoice again(rule_, process, probes_for<T>(process, nullptr), context_, noise_std_,
                     differences_);
  for (Index step = 1; process.alpha() > 0; ++step) {
    check_interrupt();
    process.advance();
    const bool is_last = process.alpha() == 0 || step == most_steps_to_rechoose;
    if (((is_last || again.is_due()) && again.update()) || is_last) break;
  }
  return again.report().noise_coloured ? again.report() : report_;
}

#define INSTANTIATE(T) template class KrylovChoice<T>;
WELLPOSED_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
