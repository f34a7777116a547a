// Choosing λ on the spectrum of a large problem, as far as it is known.
//
// The data's distribution gives the powers. The distributions of random vectors give the counts,
// since such a vector has unit power along every direction.
#pragma once

#include "choice/context.hpp"
#include "linalg/bidiagonal.hpp"
#include "wellposed/core/rules.hpp"

namespace wellposed::detail {

class EstimatedSpectrum {
 public:
  EstimatedSpectrum(PowerDistribution data, std::vector<PowerDistribution> probes,
                    RuleContext context, const DifferenceStatistics& differences);

  struct Choice {
    Report report;               ///< With the λ, the noise level and any doubt.
    double trace;                ///< Σfᵢ
    double white_lam = unknown;  ///< The choice if the noise is taken to be white.
  };

  /// An estimated spectrum is weak evidence of coloured noise, so the data's own differences have
  /// to agree before that is believed. The trace is that for white noise.
  Choice choose(const Rule& rule, double noise_std) const;

 private:
  Report allow_for_colour(const Choice& white, const Rule& rule, double noise_std) const;

  PowerDistribution data_;
  std::vector<PowerDistribution> probes_;
  RuleContext context_;
};

}  // namespace wellposed::detail
