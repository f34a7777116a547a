// A tile of matrices, reduced to bidiagonal form after their unpenalized unknowns.
//
// With orthogonal Q and P, and a triangular R for the first `free` unknowns,
//
//     Qᵀ A diag(I, P) = | R  S |
//                       | 0  B |.
//
// A reduced vector is one in the basis of Q, or of diag(I, P).
#pragma once

#include "linalg/lane_bidiagonal.hpp"
#include "linalg/lane_qr.hpp"

namespace wellposed::detail {

class LaneReduction {
 public:
  /// `free` is less than both of the others.
  LaneReduction(Index rows, Index columns, Index free);

  /// For the caller to fill in.
  const LaneMatrices& matrices() const {
    return qr_.steps() > 0 ? qr_.matrices() : bidiagonal_.matrices();
  }
  const LaneBidiagonal& bidiagonal() const { return bidiagonal_; }

  /// These two are as in LaneBidiagonal.
  void reduce(LaneRange range, DoubleRow* data, std::span<const double> upcoming);
  void restore_data(Index lane, Index count, DoubleRow* data) const;

  /// On entry `z` has the first `free` reduced data, and after them the unknowns of B. It gets all
  /// the unknowns, with the free ones such that those data are fitted.
  void restore_solution(Index count, DoubleRow* z) const;

  // The least Rᵢᵢ², and the squared Frobenius norms of R and of S.
  DoubleRow least_pivot{}, free_square{}, coupling_square{};

 private:
  void pass_on(LaneRange range);

  Index columns_, free_;
  LaneQr qr_;
  LaneBidiagonal bidiagonal_;
};

}  // namespace wellposed::detail
