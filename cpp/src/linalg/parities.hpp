#pragma once

#include <optional>
#include <vector>

#include "wellposed/core/types.hpp"

namespace wellposed::detail {

/// Which columns of a basis are even about their middle, and which are odd.
struct Parities {
  /// There are none unless each column is exactly the one or the other, and both kinds occur.
  static std::optional<Parities> of(const MatrixView<double>& basis);

  std::vector<Index> even, odd;
};

}  // namespace wellposed::detail
