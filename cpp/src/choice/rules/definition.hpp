// How a rule is defined. Its file specializes Definition with these static members:
//
//   traits                               its name, what it needs, and its goal
//   criterion(rule, fit, noise)          if the residual and the traces are all that it looks at;
//                                        it can then stop an iteration too
//   criterion(rule, search, parameter)   otherwise
//   check(rule)                          optional: rejects options that are out of range
//   choose(rule, search)                 optional: replaces the usual search for the goal
#pragma once

#include <cmath>

#include "choice/rule_search.hpp"
#include "core/errors.hpp"

namespace wellposed::detail {

template <class R>
struct Definition;

template <class R>
concept JudgesFit = requires(const R& rule, const Fit& fit, const Noise& noise) {
  Definition<R>::criterion(rule, fit, noise);
};

}  // namespace wellposed::detail
