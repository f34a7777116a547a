// A tile of a stack's problems, from their matrices to their solutions.
//
// Each is reduced to a bidiagonal matrix, on which Tikhonov's solution costs next to nothing. A
// rule or another filter needs the singular values too.
#pragma once

#include "choice/difference_statistics.hpp"
#include "linalg/lane_svd.hpp"
#include "solve/stack/loader.hpp"
#include "solve/stack/reduction.hpp"

namespace wellposed::detail {

/// It belongs to one thread.
class StackTile {
 public:
  StackTile(const StackCall<double>& call, const StackBasis& basis, StackLoader& loader);

  /// Reads and reduces these problems. `differences` may be null.
  void load(Queue problems, WeightKind kind, DifferenceStatistics* differences);
  Index count() const { return count_; }

  /// False for a problem that has to be solved alone. It is NaN or meaningless here.
  bool is_sound(Index lane) const { return soundness_[lane] > 0; }

  /// Finds the singular values and the βᵢ, and keeps what U and V are asked for.
  void diagonalize(bool with_u, bool with_v);

  // After that. The βᵢ beyond the rank are zero, and count as outside the range.
  const DoubleRow* sigma() const { return sigma_; }
  const DoubleRow* beta() const { return beta_; }
  DoubleRow rank, outside;

  /// ‖vᵢ‖, which needs V. Null if there is no penalty, so that all are 1.
  const DoubleRow* find_gains();

  // As those of a DataSpace, for one lane. They need U.
  void find_residual(Index lane, const Vector<double>& rejected, Vector<Complex>& residual);
  void find_leverage_complement(Index lane, const Vector<double>& rejected,
                                Vector<double>& complement);

  /// Writes each problem's column of x, and its parameter and norms.
  void solve(const double* parameters, MatrixOut<double> x, Report* reports);

  /// Writes the variances that noise of variance 1 gives it instead.
  void find_variances(const double* parameters, MatrixOut<double> variances);

 private:
  void measure();
  DoubleRow settings_of(const double* parameters) const;
  /// By Eldén's method. Returns a row that is positive where rounding errors could show in that.
  DoubleRow solve_on_bidiagonal(const DoubleRow& settings);
  /// Replaces that solution by the filter's, where `wanted` is positive.
  void solve_by_filter(const DoubleRow& settings, const DoubleRow& wanted);
  /// The x of one unit of reduced data: along a free unknown, or along a left singular vector but
  /// without its 1/σ.
  const DoubleRow* direction(Index k);
  void scatter(const DoubleRow* rows, MatrixOut<double> target) const;

  const StackCall<double>& call_;
  const StackBasis& basis_;
  StackLoader& loader_;
  LaneReduction reduced_;
  RotationLog u_, v_;
  LaneProblems problems_;
  Index count_ = 0, present_ = 0;
  bool has_spectrum_ = false, has_v_ = false;

  TileRows<double> storage_;
  DoubleRow *data_, *z_, *spare_;       // reduced data and unknowns, and work space for either
  DoubleRow *signed_, *sigma_, *beta_;  // the first is ±σ/unit
  DoubleRow* gains_;
  DoubleRow soundness_, unit_;  // B has been divided by the second, its greatest entry
  DoubleRow rank_floor_;        // relative to that unit, for a penalty's loss of digits
  DoubleRow beyond_square_;     // of the data that B does not reach
  DoubleRow residual_square_, solution_norm_;
};

}  // namespace wellposed::detail
