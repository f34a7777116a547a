// Many problems in one call, each with a matrix of its own.
#pragma once

#include "wellposed/constrained/solve.hpp"

namespace wellposed {

/// A read-only window on matrices of one shape, which lie equally far apart in the caller's memory.
template <class T>
class MatrixStack {
 public:
  /// Matrix k is `first`, moved on by k·`stride` entries. A stride of 0 repeats one matrix.
  MatrixStack(const MatrixView<T>& first, Index count, Index stride)
      : first_(first), count_(count), stride_(stride) {}

  /// For an array T[count][rows][cols].
  MatrixStack(const T* data, Index count, Index rows, Index cols)
      : MatrixStack({data, rows, cols, cols, 1}, count, rows * cols) {}

  Index size() const { return count_; }
  Index rows() const { return first_.rows(); }
  Index cols() const { return first_.cols(); }
  Index stride() const { return stride_; }

  MatrixView<T> operator[](Index k) const {
    return {first_.data() + k * stride_, rows(), cols(), first_.rowStride(), first_.colStride()};
  }

 private:
  MatrixView<T> first_;
  Index count_, stride_;
};

/// Solves for column k of b with matrix k, as `solve` would for that problem alone.
///
/// Each side of the bounds may also hold one x after another, for each problem. A problem that is
/// not finite, or has too few data for a unique solution, gets NaN and Doubt::unsolvable.
template <class T>
Solution<T> solve(const MatrixStack<T>& a, MatrixIn<T> b, const Parameter& lam = {},
                  SolveOptionsIn<T> options = {});

/// The same by the truncated SVD, which takes no bounds or constraints.
template <class T>
Solution<T> tsvd(const MatrixStack<T>& a, MatrixIn<T> b, const Parameter& k = {},
                 SolveOptionsIn<T> options = {});

}  // namespace wellposed
