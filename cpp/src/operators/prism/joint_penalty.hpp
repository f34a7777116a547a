// The penalty for several surveys of one mesh.
#pragma once

#include "operators/protocol.hpp"

namespace wellposed::detail {

struct WeightedSurvey {
  const Operator<double>* a;  ///< A Gravity or a Magnetic.
  Vector<double> weights;     ///< One for each station.
};

/// Smallness and smoothness, weighted by the sensitivity of all their stations together.
Shared<double> joint_penalty(std::span<const WeightedSurvey> surveys);

}  // namespace wellposed::detail
