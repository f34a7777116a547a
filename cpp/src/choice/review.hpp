// The review that every solver ends in. It is the one place that doubts the noise and the fit.
//
// A solver reports its own failures, such as an unfinished run, and tomography/ checks a scan's
// geometry.
#pragma once

#include "choice/evidence.hpp"
#include "choice/residual_checks.hpp"
#include "wellposed/core/solution.hpp"

namespace wellposed::detail {

/// Records in `report` the gravest doubt that the evidence supports. It returns any outlier, for
/// which a solver with a spectrum can then allow.
std::optional<Outlier> review(const Evidence& evidence, Report& report);

/// For a solver that knows its residual but no spectrum. `form()` returns that in any scalar type.
template <class Form>
void review(Evidence evidence, const Form& form, Report& report) {
  Vector<Complex> formed;
  const auto residual = [&]() -> const Vector<Complex>& {
    formed = form().template cast<Complex>();
    return formed;
  };
  evidence.residual = residual;
  review(evidence, report);
}

/// Revises the doubt about a solution without constraints, for the solution with them.
/// `shows_noise` says whether the constrained residual has the freedom to measure the noise, and
/// `contradicts` whether it is far above what the free one showed.
void review_constrained(bool shows_noise, bool contradicts, Report& report);

}  // namespace wellposed::detail
