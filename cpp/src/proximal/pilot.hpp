// What Tikhonov's default makes of the same data: their noise, its colour, and any doubt.
#pragma once

#include "core/function_ref.hpp"
#include "operators/protocol.hpp"
#include "wellposed/proximal/methods.hpp"

namespace wellposed::detail {

/// Takes the data, unweighted, and their noise level or `unknown`.
template <class T>
using Pilot = std::function<Report(VectorIn<T> b, double noise_std)>;

/// Makes one for A, or for the operator that stands in for A in single precision. It is called once
/// the arguments are checked, and only if a rule needs a pilot and the caller has given none.
template <class T>
using PilotFactory = FunctionRef<Pilot<T>(const Operator<T>& products)>;

}  // namespace wellposed::detail
