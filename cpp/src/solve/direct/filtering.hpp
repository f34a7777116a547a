// From data coefficients to solution coefficients, for a spectrum of any origin.
#pragma once

#include <optional>

#include "choice/rules.hpp"
#include "choice/spectrum.hpp"

namespace wellposed::detail {

/// A filter with its parameter, or else explicit filter factors.
struct FilterChoice {
  Filter filter = Filter::tikhonov;
  Parameter parameter = {};
  bool is_norm_bound = false;  ///< The parameter is a bound on the solution's norm, and not λ.
  std::optional<std::span<const double>> factors = {};

  bool uses_default() const { return !factors && is_default(parameter); }
};

/// The parameter for one column of a batch: as given, or else from the rule, as by `choose`.
double parameter_for(const FilterChoice& method, Index column, const Spectrum& spectrum,
                     DataSpace* space, Report& report);

/// Replaces βᵢ by fᵢβᵢ/σᵢ for one column of a batch. `spectrum` must hold that column's data.
template <class T>
Report apply_filter(const FilterChoice& method, Index column, double noise_std,
                    const Spectrum& spectrum, DataSpace* space, T* coefficients);

}  // namespace wellposed::detail
