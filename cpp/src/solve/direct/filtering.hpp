// From data coefficients to solution coefficients, for a block of spectra of any origin.
#pragma once

#include <optional>

#include "choice/choose.hpp"

namespace wellposed::detail {

/// A filter with its parameter, or else explicit filter factors.
struct FilterChoice {
  Filter filter = Filter::tikhonov;
  Parameter parameter = {};
  bool is_norm_bound = false;  ///< The parameter is a bound on the solution's norm, and not λ.
  std::optional<std::span<const double>> factors = {};
  /// Whether it only chooses for a problem with constraints, which narrows an automatic penalty.
  bool precedes_constraints = false;

  bool uses_default() const { return !factors && is_default(parameter); }
};

/// One thread's work space. Its blocks begin at column `first` of a batch.
class BlockFilter {
 public:
  BlockFilter(const SingularValues& values, const RuleContext& context)
      : spectra(values, context), chooser(spectra) {}
  BlockFilter(const BlockFilter&) = delete;

  /// Starts each report, and returns each parameter: as given, or else from the rule.
  std::span<const double> find_parameters(const FilterChoice& method, Index first,
                                          const PerColumn& noise_std, DataSpace* space,
                                          Report* reports);

  /// After that, replaces βᵢ by fᵢβᵢ/σᵢ, and completes the reports. The βᵢ lie as for `set_data`.
  template <class T>
  void apply(const FilterChoice& method, T* beta, Index stride, Report* reports);

  Spectra spectra;
  Chooser chooser;

 private:
  /// Fills in the fᵢ/σᵢ and the norms for one tile.
  const DoubleRow* find_gains(const FilterChoice& method, Queue columns, Report* reports);

  std::vector<double> parameters_;
  TileRows<double> gains_;
};

}  // namespace wellposed::detail
