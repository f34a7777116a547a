// One thread's work space for a stack: a block of tiles, and the rule that serves them all.
#pragma once

#include <deque>

#include "choice/choose.hpp"
#include "solve/stack/stack_tile.hpp"

namespace wellposed::detail {

class LaneSolver final : public DataSpace {
 public:
  LaneSolver(const StackCall<double>& call, const StackBasis& basis);

  /// The most problems in a block.
  Index capacity() const { return std::ssize(reports_); }

  /// Solves a block without its constraints. The problems that have to be solved alone instead
  /// are added to `declined`.
  void solve(Queue problems, WeightKind kind, MatrixOut<double> x, Report* reports,
             std::vector<Index>& declined);

  /// As `stack_variances`, for a block.
  void find_variances(Queue problems, WeightKind kind, MatrixOut<double> variances);

  Sampling sampling(Index column) const override;
  DifferenceStatistics differences(Index column) const override { return differences_[column]; }
  /// If U has not been kept, the problem is declined.
  const Vector<Complex>& residual(Index column, const Vector<double>& rejected) override;

  const Vector<double>& leverage_complement(const Vector<double>& rejected) override;

 private:
  /// Calls f(tile, its first column).
  template <class F>
  void for_each_tile(const F& f);
  void load(Queue problems, WeightKind kind);
  void choose(Index present);

  const StackCall<double>& call_;
  const StackBasis& basis_;
  StackLoader loader_;
  std::deque<StackTile> tiles_;
  Queue problems_;
  OwnValues values_;
  Spectra spectra_{values_};
  Chooser chooser_{spectra_};

  // For each column of the block.
  std::vector<Report> reports_;
  std::vector<Index> columns_;
  std::vector<double> parameters_, outside_, beta_;
  std::vector<DifferenceStatistics> differences_;
  std::vector<char> is_declined_;

  mutable Weighting weighting_;
  bool keeps_u_ = false;
  Index inspected_ = 0;
  Vector<Complex> residual_;
  Vector<double> complement_;
};

}  // namespace wellposed::detail
