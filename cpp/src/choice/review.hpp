// The default rule's review of its own choice.
#pragma once

#include "choice/rule_search.hpp"

namespace wellposed::detail {

/// Records any doubt about the solution at `parameter`, and returns the parameter to use. That is a
/// stronger one if the data hold an outlier.
double review(RuleSearch& search, double parameter);

}  // namespace wellposed::detail
