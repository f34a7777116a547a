// Householder's bidiagonalization of a tile of small matrices, with one in each lane.
//
// The first `free` unknowns are not penalized, and are eliminated by QR. With orthogonal Q and P,
//
//     Qᵀ A diag(I, P) = | R  S |
//                       | 0  B |,
//
// where B is upper bidiagonal if A is tall, and lower bidiagonal if it is wide, and has zeros after
// its first `size()` rows and columns. A reduced vector is one in the basis of Q, or of diag(I, P).
#pragma once

#include "core/tile.hpp"

namespace wellposed::detail {

/// The matrices in the lanes of one register.
template <class Doubles>
struct LaneMatrix {
  WELLPOSED_INLINE Doubles& operator()(Index i, Index j) const {
    return entries[i * row_step + j * column_step];
  }

  /// The part after so many rows and columns, transposed or not.
  WELLPOSED_INLINE LaneMatrix after(Index skipped, bool is_transposed) const {
    return {&(*this)(skipped, skipped), is_transposed ? column_step : row_step,
            is_transposed ? row_step : column_step};
  }

  Doubles* entries;
  Index row_step, column_step;
};

class LaneBidiagonal {
 public:
  /// `free` is less than both of the others.
  LaneBidiagonal(Index rows, Index columns, Index free);

  Index size() const { return std::min(rows_, columns_) - free_; }
  bool is_wide() const { return rows_ < columns_; }

  /// For the caller to fill in. It lies with its shorter side contiguous.
  template <class At>
  WELLPOSED_INLINE LaneMatrix<NumbersOf<At>> matrix(At at) const {
    auto* start =
        reinterpret_cast<NumbersOf<At>*>(storage_.data()->entries + at.first * rows_ * columns_);
    return {start, is_wide() ? 1 : columns_, is_wide() ? rows_ : 1};
  }

  /// That of one lane, for the registers of `At`.
  template <class At>
  WELLPOSED_INLINE LaneMatrix<double> matrix(OneLane<At> one) const {
    constexpr Index width = sizeof(NumbersOf<At>) / sizeof(double);
    const auto all = matrix(At{one.lane / width * width});
    return {reinterpret_cast<double*>(all.entries) + one.lane % width, all.row_step * width,
            all.column_step * width};
  }

  /// Replaces the matrices by their reflectors, and `data` by Qᵀ times it. Meanwhile it brings
  /// `upcoming` into cache.
  void reduce(LaneRange range, DoubleRow* data, std::span<const double> upcoming = {});

  /// Those of B. The last of the second is zero.
  DoubleRow* diagonal() const { return bands_.data(); }
  DoubleRow* beside() const { return diagonal() + size(); }

  // Of the free unknowns: the least Rᵢᵢ², and the squared Frobenius norms of R and of S.
  DoubleRow least_pivot{}, free_square{}, coupling_square{};

  /// Multiplies each of the `count` columns of `data` by the Q of one lane.
  void restore_data(Index lane, Index count, DoubleRow* data) const;

  /// On entry `z` has the first `free` reduced data, and after them `size()` reduced unknowns. It
  /// gets all the unknowns, with the free ones such that those data are fitted.
  void restore_solution(LaneRange range, DoubleRow* z) const;

  /// The y that minimizes ‖By − c‖² + μ‖y‖², by Eldén's rotations in a form with no square roots.
  void solve_damped(LaneRange range, const DoubleRow* c, const DoubleRow& mu, DoubleRow* y,
                    DoubleRow& residual_square) const;

 private:
  template <class At>
  WELLPOSED_INLINE void eliminate_free(At at, DoubleRow* data);
  /// Applies the reflectors that lie in the columns of that part, or in its rows, or their inverse.
  /// They are those of the same lanes, or of one lane.
  template <class At, class Source>
  WELLPOSED_INLINE void reflect_all(At at, const Source& source, bool in_columns, bool backwards,
                                    DoubleRow* x) const;

  // Each reflector is I − τvvᵀ.
  DoubleRow* column_taus() const { return diagonal() + 2 * size(); }
  DoubleRow* row_taus() const { return diagonal() + 3 * size(); }
  DoubleRow* work() const { return diagonal() + 4 * size(); }
  DoubleRow* free_taus() const { return diagonal() + 6 * size(); }
  DoubleRow* free_pivots() const { return free_taus() + free_; }

  Index rows_, columns_, free_;
  TileRows<double> storage_, bands_;
};

}  // namespace wellposed::detail
