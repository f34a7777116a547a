// Filters a problem whose structure gives it a basis, with no SVD of the large matrix.
#pragma once

#include "solve/direct/filtering.hpp"
#include "spectral/structure.hpp"
#include "wellposed/spectral/filters.hpp"

namespace wellposed::detail {

/// T is double or Complex. Threads may share one.
template <class T>
class TransformSolver {
 public:
  /// The structure must have a basis. The solver refers neither to it nor to its operators.
  static std::shared_ptr<const TransformSolver> of(const Structure<T>& structure);

  virtual ~TransformSolver() = default;

  /// As a factorization would list them: finite, descending, and up to the rank.
  virtual Vector<double> singular_values() const = 0;

  /// Solves for every column of b, writing to the caller's contiguous `x` and to `reports`. No
  /// datum may be missing. Without a layout, b has the shape that the structure gives it.
  virtual void solve(const MatrixView<T>& b, FilterChoice method, const DirectOptions<T>& options,
                     MatrixOut<T> x, Report* reports) const = 0;
};

}  // namespace wellposed::detail
