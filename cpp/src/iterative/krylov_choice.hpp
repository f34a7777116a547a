// Chooses Tikhonov's λ for a large problem while a Golub-Kahan process explores it.
#pragma once

#include <optional>

#include "iterative/iteration.hpp"
#include "iterative/probes.hpp"
#include "wellposed/core/rules.hpp"

namespace wellposed::detail {

template <class T>
class KrylovChoice {
 public:
  KrylovChoice(const Rule& rule, const GolubKahan<T>& process, std::shared_ptr<Probes<T>> probes,
               const RuleContext& context, double noise_std,
               const DifferenceStatistics& differences);

  /// Whether it is time to choose again. That costs O(k²), so the gaps grow with k.
  bool is_due() const { return process_.bidiagonal().steps() >= next_; }

  /// Chooses λ for the steps taken so far, and returns whether the solution has settled to 1%.
  bool update();

  /// The λ, the noise level and any doubt, from the last update.
  const Report& report() const { return report_; }

  /// That report, unless the noise may have a colour that the process is too blunt to see. Without
  /// a basis it finds the large singular values again and again, and few of those in the noise. So
  /// if the vectors are short, the choice is made once more with a basis.
  Report rechoose_with_basis(const Start<T>& start) const;

 private:
  /// Whether what the report takes for noise may be signal that the process has yet to reach, or
  /// have a colour that it has yet to see.
  bool is_noise_in_doubt() const;

  Rule rule_;
  const GolubKahan<T>& process_;
  RuleContext context_;
  double noise_std_;
  std::shared_ptr<Probes<T>> probes_;
  DifferenceStatistics differences_;
  Report report_;
  Vector<double> y_;
  double trace_ = 0;
  int swings_ = 0;
  Index next_ = 1, probe_steps_ = 0;
  bool settled_ = false;
};

}  // namespace wellposed::detail
