// Products of complex polynomials modulo zᴺ − i.
//
// A polynomial modulo zᵖᴸ − ωᵖ is determined by its p remainders modulo zᴸ − ω·exp(2πiq/p).
// Splitting so again and again is an FFT in which each block needs only p − 1 scalar twiddles,
// whatever its length. The splitting stops at remainders that fill one SIMD register; those are
// multiplied directly. Nothing is ever reordered, no lanes are shuffled, and a block is
// transformed, multiplied and transformed back while it is in cache.
#pragma once

#include <vector>

#include "core/scratch.hpp"
#include "core/simd.hpp"

namespace wellposed::detail {

/// A register's worth of consecutive complex coefficients.
template <class R, int Bytes>
struct alignas(Bytes) Cell {
  Pack<R, Bytes> re, im;
};

/// exp(2πi·turn/circle), for a turn that is not negative.
Complex unit_root(Index turn, Index circle);

/// `Bytes` is the width of a register.
template <class R, int Bytes>
class TwistedFft {
 public:
  /// A polynomial h modulo zᵂ − c, stored as (c·h, h). Each window of W consecutive entries is
  /// some zʲh, reduced: a column of the matrix that multiplies by h.
  struct Factor {
    R re[2 * lanes<R, Bytes>], im[2 * lanes<R, Bytes>];
  };

  /// The fastest count of cells that is at least `least`. Its only prime factors are 2, 3 and 5.
  static Index good_size(Index least);

  /// With `is_twisted` false the modulus is zᴺ − 1.
  explicit TwistedFft(Index cells, bool is_twisted = true);

  Index cells() const { return cells_; }

  /// The threads that one product should use.
  int threads() const;

  /// Turns the polynomial `h`, which is overwritten, into cells() factors.
  void prepare(Cell<R, Bytes>* h, Factor* factors) const;

  /// x ← h·x, or the adjoint of that map.
  void multiply(bool adjoint, const Factor* factors, Cell<R, Bytes>* x) const;

  /// Replaces x by its remainders, on the calling thread. Lane by lane, cell c then holds the value
  /// of that lane's own polynomial at exp(2πi·root/(4·cells())), for root = roots()[c].
  void split(Cell<R, Bytes>* x) const;
  /// The inverse of that, times cells().
  void join(Cell<R, Bytes>* x) const;
  std::vector<Index> roots() const { return angles(levels_.size()); }

 private:
  struct Level {
    int radix;
    Index blocks;                           // before this level splits them
    Index stride;                           // cells in a block afterwards
    std::vector<std::complex<R>> twiddles;  // ω, ω², … for each block
  };
  class Pass;

  /// For each block after `depth` splits, the argument of c in its modulus zᴸ − c, in units of a
  /// turn divided by 4·cells().
  std::vector<Index> angles(std::size_t depth) const;

  Index cells_, first_angle_;
  std::vector<Level> levels_;
};

}  // namespace wellposed::detail
