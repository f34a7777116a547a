// The one call behind every proximal method.
#pragma once

#include "proximal/pilot.hpp"
#include "proximal/term.hpp"
#include "wellposed/proximal/methods.hpp"

namespace wellposed::detail {

/// Those that one column holds beside the penalty's, for judging whether it fits in memory.
inline constexpr double proximal_vectors = 14;

/// Minimizes the misfit plus λ·penalty(Kx) for each column of b. A null `k` is the identity, and a
/// null `penalty` stands for ½λ²‖Kx‖².
template <class T>
Solution<T> minimize_sum(const Operator<T>& a, const Operator<T>* k,
                         std::shared_ptr<const Penalty<T>> penalty, const MatrixView<T>& b,
                         const Parameter& lam, const ProximalOptions<T>& options,
                         PilotFactory<T> make_pilot);

}  // namespace wellposed::detail
