// What the methods for counts ask of their input.
#pragma once

#include "core/batch.hpp"

namespace wellposed::detail {

template <class T>
void check_counts(const MatrixView<T>& b, const MatrixView<double>& background) {
  if constexpr (is_complex<T>) {
    reject("counts must be real");
  } else {
    require(b.minCoeff() >= 0, "counts cannot be negative, but b has ", b.minCoeff(),
            "; give any offset as the background instead of subtracting it");
  }
  if (background.size() == 0) return;
  require(
      background.rows() == b.rows() && (background.cols() == 1 || background.cols() == b.cols()),
      "the background must have the rows of b, and one column or as many as b");
  require_finite(background, "the background");
  require(background.minCoeff() >= 0, "the background cannot be negative");
}

}  // namespace wellposed::detail
