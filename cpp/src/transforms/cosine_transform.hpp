// The orthonormal cosine transform (DCT-II) along every axis of an array.
#pragma once

#include <memory>
#include <vector>

#include "core/scalars.hpp"

namespace wellposed::detail {

/// It works in place on a row-major array. Threads may share one.
///
/// Its speed comes from having one line of the array in each lane of a register, so it is no faster
/// for a single line than for eight.
template <class T>
class CosineTransform {
 public:
  explicit CosineTransform(std::span<const Index> grid);

  Index size() const { return size_; }

  /// x ← Cx
  void forward(T* x) const;
  /// x ← Cᵀx
  void inverse(T* x) const;
  /// x ← Cᵀ diag(gains) Cx
  void filter(T* x, const Real<T>* gains) const;

  /// Roughly the multiply-adds that take as long as one transform.
  double cost() const;

  class Axis;

 private:
  Index size_;
  std::vector<std::shared_ptr<const Axis>> axes_;  // the first one last
};

}  // namespace wellposed::detail
