// One rule at work on one spectrum: what it may look at, and how its findings reach the report.
#pragma once

#include <optional>

#include "choice/default_fit.hpp"
#include "choice/filter_path.hpp"
#include "choice/whiteness.hpp"

namespace wellposed::detail {

/// Parameters are in the units of the FilterPath.
class RuleSearch {
 public:
  /// On entry `report.noise_std` is the level that the caller gave, if any. `space` may be null
  /// unless the rule needs single data.
  RuleSearch(const Rule& rule, Filter filter, const Spectrum& spectrum, DataSpace* space,
             Report& report);

  const FilterPath& path() const { return path_; }
  const Spectrum& spectrum() const { return path_.spectrum(); }
  const Noise& noise() const { return noise_; }
  const Report& report() const { return report_; }
  bool has_single_data() const { return space_ != nullptr; }
  DataSpace& single_data() const;
  const Whiteness& whiteness(Index size);

  /// The fit of the Picard models, which also gives the noise level if that is not known.
  const DefaultFit& default_fit();

  /// Whether a prior or the null space of L explains data too. Having nothing to add to them is no
  /// failure.
  bool has_baseline() const;

  void doubt(Doubt reason) { report_.doubt = reason; }
  void doubt_datum(Index place) {
    doubt(Doubt::outlier);
    report_.outlier = place;
  }

  /// The default rule's parameter. A rule that has failed would give a solution made of noise.
  double fall_back(Doubt reason);

  /// The parameter to use, given where the criterion has its optimum or its zero.
  double accept_minimum(Found found, Curve criterion);
  double accept_optimum(Found found);
  double accept_zero(Found found);

  /// Completes the report, and returns the parameter in the caller's units.
  double conclude(double parameter);

 private:
  /// Adopts an estimate of η, unless it is known already.
  void estimate_noise(double eta);

  FilterPath path_;
  DataSpace* space_;
  Report& report_;
  Noise noise_;
  std::optional<DefaultFit> default_fit_;
  std::optional<Whiteness> whiteness_;
};

}  // namespace wellposed::detail
