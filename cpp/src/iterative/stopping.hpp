// Stopping rules, for every iterative method.
#pragma once

#include "iterative/iteration.hpp"

namespace wellposed::detail {

/// Watches one iteration. Most rules must see some steps past the best one to know that it was.
class Stopper {
 public:
  virtual ~Stopper() = default;

  /// Called before the first step and after each, with the norms so far. True stops the iteration.
  virtual bool is_done(std::span<const Step> curve) = 0;

  /// The step that the rule would choose now, if it can tell without extra work, or else −1.
  virtual Index favourite() const { return -1; }

  /// The step chosen. Records the noise level and any doubt, given `report.stop`.
  virtual Index conclude(std::span<const Step> curve, Report& report) = 0;
};

template <class T>
struct Watched {
  Iteration<T>& iteration;  ///< From begin(start), with no step taken.
  const Start<T>& start;
  IterationFactory<T> begin;
  const IterativeOptions<T>& options;
};

/// `report.noise_std` is the caller's noise level. It is filled in if the rule needs one.
template <class T>
std::unique_ptr<Stopper> make_stopper(const Rule& rule, const Watched<T>& watched, Report& report);

}  // namespace wellposed::detail
