// Choosing λ on the spectrum of a large problem, as far as it is known.
//
// The data's distribution gives the powers. The distributions of random vectors give the counts,
// since such a vector has unit power along every direction.
#pragma once

#include "iterative/projected.hpp"
#include "wellposed/core/rules.hpp"

namespace wellposed::detail {

class EstimatedSpectrum {
 public:
  EstimatedSpectrum(PowerDistribution data, std::vector<PowerDistribution> probes, DataCount counts);

  /// A report with the λ, the noise level and any doubt. It takes the noise to be white, unless the
  /// data are a scene. Also gives Σfᵢ at that λ.
  std::pair<Report, double> choose(const Rule& rule, double noise_std) const;

  /// The report to take instead, if the noise is coloured.
  std::optional<Report> choose_if_coloured(const Rule& rule, double noise_std) const;

 private:
  PowerDistribution data_;
  std::vector<PowerDistribution> probes_;
  DataCount counts_;
};

}  // namespace wellposed::detail
