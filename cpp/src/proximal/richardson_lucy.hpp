// Richardson and Lucy's iteration, which is expectation maximization for Poisson counts.
#pragma once

#include "proximal/pilot.hpp"

namespace wellposed::detail {

/// As the public richardson_lucy.
template <class T>
Solution<T> maximize_expectation(const Operator<T>& a, const MatrixView<T>& b, const Parameter& k,
                                 const IterativeOptions<T>& options,
                                 const RichardsonLucyOptions<T>& method,
                                 PilotFactory<T> make_pilot);

}  // namespace wellposed::detail
