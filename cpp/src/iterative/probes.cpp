#include "iterative/probes.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/interrupt.hpp"
#include "core/random.hpp"
#include "core/reductions.hpp"

namespace wellposed::detail {
namespace {

// One probe estimates a trace t to within √(2/t) of it, so 100/t of them do to within 15%. Their
// vectors should together have no more entries than stay in the second cache.
constexpr double trace_for_one_probe = 100;
constexpr Index most_probes = 8;
constexpr Index probe_entries = 1 << 17;

// The estimate of σ₁ can rest for some steps before it rises again, so there is a least number.
constexpr Index fewest_norm_steps = 8;
constexpr Index most_norm_steps = 50;
constexpr double norm_growth = 1e-5;

}  // namespace

template <class T>
Vector<T> probe_vector(Index size, Index seed) {
  Random random(static_cast<std::uint64_t>(seed) + 1);
  return Vector<T>::NullaryExpr(size, [&] { return T(random.bits() >> 63 ? 1 : -1); });
}

Index probes_needed(double trace, Index size) {
  const auto wanted = static_cast<Index>(std::ceil(trace_for_one_probe / std::max(trace, 1.0)));
  return std::clamp<Index>(std::min(wanted, probe_entries / size), 1, most_probes);
}

template <class T>
std::vector<PowerDistribution> Probes<T>::distributions(double trace, Index steps) {
  std::vector<PowerDistribution> result;
  for (Index i = 0; i < probes_needed(trace, a_.rows() + a_.cols()); ++i) {
    if (i == std::ssize(processes_)) {
      processes_.emplace_back(a_, probe_vector<T>(a_.rows(), i), reorthogonalize_);
    }
    GolubKahan<T>& process = processes_[i];
    while (process.bidiagonal().steps() < steps && process.alpha() > 0) {
      check_interrupt();
      process.advance();
    }
    result.push_back(distribution_of(process.bidiagonal(), steps));
  }
  return result;
}

template <class T>
double largest_singular_value(const Operator<T>& a) {
  GolubKahan<T> process(a, generic_vector<T>(a.rows()), false);
  double estimate = 0;
  for (Index k = 1; k <= most_norm_steps && process.alpha() > 0; ++k) {
    check_interrupt();
    process.advance();
    const double before = estimate;
    estimate = distribution_of(process.bidiagonal(), k).nodes[0];
    if (k >= fewest_norm_steps && estimate <= (1 + norm_growth) * before) break;
  }
  return estimate;
}

#define INSTANTIATE(T)                                        \
  template Vector<T> probe_vector<T>(Index, Index);           \
  template double largest_singular_value(const Operator<T>&); \
  template class Probes<T>;
WELLPOSED_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
