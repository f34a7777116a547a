// Solves one column, and on the way finds what the caller has left open: λ, and Huber's η.
#pragma once

#include "proximal/objective.hpp"
#include "proximal/pilot.hpp"

namespace wellposed::detail {

/// `pilot` is needed only if λ is to be chosen. It is let go before the search begins.
template <class T>
Report tune_and_solve(const ProximalProblem<T>& problem, Objective<T>& objective,
                      const Parameter& lam, Index column, Pilot<T> pilot);

}  // namespace wellposed::detail
