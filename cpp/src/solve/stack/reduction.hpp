// A tile of matrices, reduced to bidiagonal form after their unpenalized unknowns.
//
// With orthogonal Q and P, and a triangular R for the first `free` unknowns,
//
//     Qᵀ A diag(I, P) = | R  S |
//                       | 0  B |.
//
// A reduced vector is one in the basis of Q, or of diag(I, P).
#pragma once

#include <optional>

#include "linalg/lane_bidiagonal.hpp"
#include "linalg/lane_qr.hpp"
#include "linalg/weighted_qr.hpp"

namespace wellposed::detail {

class LaneReduction {
 public:
  /// `free` is less than both of the others.
  LaneReduction(Index rows, Index columns, Index free);

  /// Whether matrices of this shape are made square by QR before they are bidiagonalized.
  static bool squares_first(Index rows, Index columns);

  /// For the caller to fill in.
  const LaneMatrices& matrices() const {
    return qr_.steps() > 0 ? qr_.matrices() : bidiagonal_.matrices();
  }
  const LaneBidiagonal& bidiagonal() const { return bidiagonal_; }

  /// These two are as in LaneBidiagonal.
  void reduce(LaneRange range, DoubleRow* data, std::span<const double> upcoming);
  void restore_data(Index lane, Index count, DoubleRow* data);

  /// Reduces one such tall matrix times each lane's mild weights, in the place of `matrices`.
  void reduce_weighted(Index count, const SharedQr& shared, const DoubleRow* weights,
                       DoubleRow* data);

  /// On entry `z` has the first `free` reduced data, and after them the unknowns of B. It gets all
  /// the unknowns, with the free ones such that those data are fitted.
  void restore_solution(Index count, DoubleRow* z) const;

  // The least Rᵢᵢ², and the squared Frobenius norms of R and of S.
  DoubleRow least_pivot{}, free_square{}, coupling_square{};

 private:
  void pass_on(LaneRange range);

  Index columns_, free_;
  LaneQr qr_;
  std::optional<WeightedQr> weighted_;
  bool is_weighted_ = false;  // then that has the Q, and `qr_` only the R
  LaneBidiagonal bidiagonal_;
};

}  // namespace wellposed::detail
