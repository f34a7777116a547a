// What Tikhonov's default makes of the same data: their noise, its colour, and any doubt.
#pragma once

#include "operators/protocol.hpp"
#include "wellposed/proximal/methods.hpp"

namespace wellposed::detail {

/// Takes the data, unweighted, and their noise level or `unknown`.
template <class T>
using Pilot = std::function<Report(VectorIn<T> b, double noise_std)>;

/// The pilot's L. Null is the identity.
template <class T>
struct PilotPenalty {
  const Operator<T>* l = nullptr;
  /// Whether its λ is wanted. Otherwise L only helps it to tell signal from noise, and is left out
  /// where it would be slow.
  bool is_needed = false;
};

/// By one SVD for all `columns` if that is affordable, and otherwise by the hybrid method. Threads
/// may share it, and its arguments must outlive it.
template <class T>
Pilot<T> make_pilot(const Operator<T>& a, PilotPenalty<T> penalty, std::span<const double> weights,
                    Index missing, std::span<const Index> layout, Index columns);

}  // namespace wellposed::detail
