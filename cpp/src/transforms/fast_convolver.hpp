// Convolution by a transform that is planned once.
#pragma once

#include "core/scratch.hpp"
#include "transforms/twisted_fft.hpp"

namespace wellposed::detail {

/// `size` numbers that stand from position `first` in a sequence which is otherwise zero.
template <class T>
struct Stretch {
  T* data;
  Index first, size;
};

/// Products with a Toeplitz matrix and its adjoint, in O(n log n) for a length n near rows + cols.
///
/// The matrix is the corner of a larger one that multiplies polynomials modulo zᴺ − i. A real
/// sequence of length 2N is folded into N complex numbers, xⱼ + i·xⱼ₊ₙ, which turns the product
/// modulo z²ᴺ + 1 into that same product with no separate real-to-complex pass.
template <class T, int Bytes>
class FastConvolver {
 public:
  /// `diagonals` holds the entries for the offsets first_offset, first_offset + 1, …
  FastConvolver(Index rows, Index cols, Index first_offset, std::span<const T> diagonals);

  /// For several matrices that share one transform. Each then needs its `kernel_of`.
  FastConvolver(Index rows, Index cols, Index first_offset, Index last_offset);

  /// The transform of one matrix.
  Buffer kernel_of(Index first_offset, std::span<const T> diagonals) const;

  /// Roughly the multiply-adds of one product.
  static double cost(Index rows, Index cols, Index first_offset, Index last_offset);

  /// What lies outside the transform's length, of x or of y, is ignored.
  void multiply(bool adjoint, Stretch<const T> x, Stretch<T> y) const {
    multiply(kernel_, adjoint, x, y);
  }
  void multiply(const Buffer& kernel, bool adjoint, Stretch<const T> x, Stretch<T> y) const;

 private:
  using Fft = TwistedFft<Real<T>, Bytes>;

  Fft fft_;
  Buffer kernel_;
  ScratchPool scratch_;
};

}  // namespace wellposed::detail
