#pragma once

#include <stdexcept>

namespace wellposed::detail {

/// Thrown for a sparse matrix that is valid once its repeated entries are added up.
struct RepeatedEntries : std::invalid_argument {
  using std::invalid_argument::invalid_argument;
};

}  // namespace wellposed::detail
