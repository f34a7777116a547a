// Where an array lies within a larger one that continues it past its edges.
#pragma once

#include <vector>

#include "core/scalars.hpp"
#include "wellposed/operators/convolution.hpp"

namespace wellposed::detail {

/// For each entry of a row-major array of shape `inner`, its index in one of shape `outer`.
std::vector<Index> embedding(std::span<const Index> inner, std::span<const Index> outer);

/// By how much an axis of the result is longer than that of x.
inline Index growth(Boundary boundary, Index psf_length) {
  if (boundary == Boundary::valid) return 1 - psf_length;
  return boundary == Boundary::full ? psf_length - 1 : 0;
}

/// An array, padded so that a valid convolution of the padded array has the wanted boundary.
class Frame {
 public:
  Frame(std::span<const Index> shape, std::span<const Index> psf_shape, Boundary boundary);

  const Shape& padded_shape() const { return padded_; }
  /// The entry of the array that an entry of the padded one repeats, or −1 if it is zero.
  Index source(Index padded) const {
    const Index line = lines_[padded / padded_.back()];
    const Index at = along_[padded % padded_.back()];
    return line < 0 || at < 0 ? -1 : line * width_ + at;
  }

  template <class T>
  void pad(const T* x, T* padded) const;
  /// The adjoint of `pad`.
  template <class T>
  void fold(const T* padded, T* x) const;

 private:
  Shape padded_;
  Index width_, height_, margin_;  // the last axis, the product of the others, and the left padding
  std::vector<Index> lines_;       // the source of each padded line
  std::vector<Index> along_;       // the source of each entry within a line
  std::vector<Index> edges_;       // the entries of a line that are padding, and not zero
};

}  // namespace wellposed::detail
