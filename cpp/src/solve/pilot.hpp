// The pilot of the proximal methods, by the route that the planner gives Tikhonov's default.
#pragma once

#include "proximal/pilot.hpp"

namespace wellposed::detail {

/// What it refers to must outlive the pilot.
template <class T>
struct PilotProblem {
  const Operator<T>& a;
  const Operator<T>* l = nullptr;  ///< Null is the identity.
  /// Whether λ is wanted for this L. Otherwise L only helps to tell signal from noise, and is left
  /// out where it would be slow.
  bool needs_l = false;
  std::span<const double> weights = {};  ///< Those that A and b do not hold.
  Index missing = 0;
  std::span<const Index> layout = {};
  Index columns = 1;  ///< How many data sets will share it.
};

/// `products` is A, or stands in for it in single precision. Threads may share the result.
template <class T>
Pilot<T> make_pilot(const PilotProblem<T>& problem, const Operator<T>& products);

}  // namespace wellposed::detail
