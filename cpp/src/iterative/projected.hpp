// The small problem min ‖By − β₁e₁‖ to which k Golub-Kahan steps reduce a large one.
#pragma once

#include <vector>

#include "iterative/golub_kahan.hpp"
#include "spectral/spectrum.hpp"

namespace wellposed::detail {

/// A quadrature rule for how a vector's power is spread over the singular values of A. What the
/// nodes do not account for lies outside the range, or at singular values not yet reached.
struct Measure {
  Vector<double> nodes, amplitudes;
  double outside = 0;
};

/// The measure of the vector that started the process.
Measure measure_of(const Bidiagonal& b);

/// The y that minimizes ‖By − β₁e₁‖² + λ²‖y‖², with B cut to its first `steps` columns.
Vector<double> projected_solution(const Bidiagonal& b, Index steps, double lam);

/// The spectrum of a large problem, estimated. The data's measure gives the powers. The measures of
/// random vectors give the counts, since such a vector has unit power along every direction.
class EstimatedSpectrum {
 public:
  EstimatedSpectrum(const Measure& data, const std::vector<Measure>& probes,
                    const DataCount& counts);

  const Spectrum& spectrum() const { return *spectrum_; }

 private:
  std::unique_ptr<SingularValues> values_;
  std::unique_ptr<Spectrum> spectrum_;
};

/// Entries ±1.
template <class T>
Vector<T> probe_vector(Index size, Index seed);

/// How many probes estimate a trace of about `trace` to within 15%, up to a limit.
Index probes_needed(double trace);

/// Golub-Kahan processes started from random vectors.
template <class T>
class Probes {
 public:
  explicit Probes(const Operator<T>& a) : a_(a) {}

  /// The measures of `count` probes, after at least `steps` steps each.
  std::vector<Measure> measures(Index count, Index steps);

 private:
  const Operator<T>& a_;
  std::vector<GolubKahan<T>> processes_;
};

}  // namespace wellposed::detail
