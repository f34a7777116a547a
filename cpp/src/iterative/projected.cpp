#include "iterative/projected.hpp"

#include <algorithm>
#include <cmath>

#include "core/interrupt.hpp"
#include "core/linalg.hpp"
#include "core/random.hpp"

namespace wellposed::detail {

Measure measure_of(const Bidiagonal& b) {
  // A column of zeros makes B square, and adds the singular value 0 for what lies outside.
  const Index k = b.steps();
  if (k == 0) return {{}, {}, b.betas[0]};
  Vector<double> nodes = as_vector(b.alphas.data(), k + 1);
  nodes[k] = 0;
  const Vector<double> row = bidiagonal_svd(nodes, as_vector(b.betas.data() + 1, k));
  const Index rank = (nodes.array() > epsilon<double> * nodes[0]).count();
  return {nodes.head(rank), b.betas[0] * row.head(rank),
          b.betas[0] * row.tail(k + 1 - rank).norm()};
}

Vector<double> projected_solution(const Bidiagonal& b, Index steps, double lam) {
  // Rotations reduce [B; λI] to upper bidiagonal form, as in LSQR.
  Vector<double> y(steps), above(steps);
  double rho_bar = b.alphas[0], rest = b.betas[0];
  for (Index j = 0; j < steps; ++j) {
    const double damped = std::hypot(rho_bar, lam), rho = std::hypot(damped, b.betas[j + 1]);
    const double cosine = damped / rho, sine = b.betas[j + 1] / rho;
    rest *= rho_bar / damped;
    y[j] = cosine * rest / rho;
    above[j] = sine * b.alphas[j + 1] / rho;
    rho_bar = -cosine * b.alphas[j + 1];
    rest *= sine;
  }
  for (Index j = steps - 2; j >= 0; --j) y[j] -= above[j] * y[j + 1];
  return y;
}

EstimatedSpectrum::EstimatedSpectrum(const Measure& data, const std::vector<Measure>& probes,
                                     const DataCount& counts) {
  struct Entry {
    double sigma, amplitude, count;
  };
  std::vector<Entry> entries;
  for (Index i = 0; i < data.nodes.size(); ++i)
    entries.push_back({data.nodes[i], data.amplitudes[i], 0});
  for (const Measure& probe : probes) {
    for (Index i = 0; i < probe.nodes.size(); ++i) {
      entries.push_back(
          {probe.nodes[i], 0, abs2(probe.amplitudes[i]) / static_cast<double>(probes.size())});
    }
  }
  std::ranges::sort(entries, std::greater(), &Entry::sigma);
  std::vector<double> sigma, amplitude, count;
  for (const Entry& entry : entries) {
    sigma.push_back(entry.sigma);
    amplitude.push_back(entry.amplitude);
    count.push_back(entry.count);
  }
  values_ = std::make_unique<SingularValues>(sigma, count);
  spectrum_ = std::make_unique<Spectrum>(*values_, counts);
  spectrum_->set_data(amplitude.data(), data.outside);
}

template <class T>
Vector<T> probe_vector(Index size, Index seed) {
  Random random(static_cast<std::uint64_t>(seed) + 1);
  return Vector<T>::NullaryExpr(size, [&] { return T(random.bits() >> 63 ? 1 : -1); });
}

Index probes_needed(double trace) {
  return static_cast<Index>(std::clamp(std::ceil(100 / std::max(trace, 1.0)), 1.0, 8.0));
}

template <class T>
std::vector<Measure> Probes<T>::measures(Index count, Index steps) {
  std::vector<Measure> result;
  for (Index i = 0; i < count; ++i) {
    if (i == std::ssize(processes_))
      processes_.emplace_back(a_, probe_vector<T>(a_.rows(), i), false);
    GolubKahan<T>& process = processes_[i];
    while (process.bidiagonal().steps() < steps && process.alpha() > 0) {
      check_interrupt();
      process.advance();
    }
    result.push_back(measure_of(process.bidiagonal()));
  }
  while (std::ssize(processes_) > count) processes_.pop_back();
  return result;
}

#define INSTANTIATE(T)                              \
  template Vector<T> probe_vector<T>(Index, Index); \
  template class Probes<T>;
WELLPOSED_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
