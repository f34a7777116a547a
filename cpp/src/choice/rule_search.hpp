// A classical rule's closer look at one column: what it may see, and what becomes of a failure.
#pragma once

#include <optional>

#include "choice/default_fit.hpp"
#include "choice/filter_path.hpp"
#include "choice/unregularized.hpp"
#include "choice/whiteness.hpp"

namespace wellposed::detail {

/// Parameters are in the units of the FilterPath.
class RuleSearch {
 public:
  /// `report` holds the noise level, if the rule needs one. `space` may be null unless the rule
  /// needs the residual.
  RuleSearch(const Rule& rule, const FilterPath& path, Index column, DefaultFit& fit,
             DataSpace* space, Report& report);

  const FilterPath& path() const { return path_; }
  const Spectrum& spectrum() const { return path_.spectrum(); }
  const Noise& noise() const { return noise_; }
  const Whiteness& whiteness(Index size);

  /// As those of DataSpace.
  const Vector<Complex>& residual(const Vector<double>& rejected);
  const Vector<double>& leverage_complement(const Vector<double>& rejected);

  /// The 1 − fᵢ of the filter that the default rule aims for.
  const Vector<double>& default_target() { return default_fit().rejected(column_); }

  /// The default rule's parameter. A rule that has failed would give a solution made of noise.
  double fall_back(Doubt reason);

  /// The parameter to use, given where the criterion has its optimum or its zero.
  double accept_minimum(Found found, Curve criterion);
  double accept_optimum(Found found);
  double accept_zero(Found found);

 private:
  Unregularized unregularized();
  DefaultFit& default_fit();

  FilterPath path_;
  Index column_;
  DefaultFit& fit_;
  DataSpace* space_;
  Report& report_;
  Noise noise_;
  Unregularized unregularized_ = Unregularized::unclear;
  std::optional<Whiteness> whiteness_;
};

}  // namespace wellposed::detail
