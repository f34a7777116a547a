#include "solve/stack/lane_solver.hpp"

#include "core/batch.hpp"

namespace wellposed::detail {
namespace {

/// More tiles fill the rule's queues better, but their matrices should stay in the second cache.
Index tiles_in_block(const StackCall<double>& call, const StackBasis& basis) {
  if (call.parameter.value()) return 1;
  constexpr Index cached_rows = 2048, most_tiles = 8;
  return std::clamp<Index>(cached_rows / (basis.rows * basis.columns), 1, most_tiles);
}

}  // namespace

LaneSolver::LaneSolver(const StackCall<double>& call, const StackBasis& basis)
    : call_(call),
      basis_(basis),
      loader_(call, basis),
      reports_(tiles_in_block(call, basis) * tile_width),
      columns_(first_integers(capacity())),
      parameters_(capacity()),
      outside_(capacity()),
      beta_(capacity() * basis.terms()),
      differences_(capacity()),
      is_declined_(capacity()) {}

template <class F>
void LaneSolver::for_each_tile(const F& f) {
  for (Index first = 0; first < std::ssize(problems_); first += tile_width)
    f(tiles_[first / tile_width], first);
}

void LaneSolver::load(Queue problems, WeightKind kind) {
  problems_ = problems;
  const Index count = std::ssize(problems);
  while (std::ssize(tiles_) * tile_width < count) tiles_.emplace_back(call_, basis_, loader_);
  const std::optional<PerColumn>& given = call_.parameter.value();
  for (Index j = 0; j < count; ++j) {
    reports_[j] = {.noise_std = call_.options.noise_std[problems[j]]};
    is_declined_[j] = false;
    if (given) parameters_[j] = (*given)[problems[j]];
  }
  for_each_tile([&](StackTile& tile, Index first) {
    tile.load(problems.subspan(first, std::min<Index>(tile_width, count - first)), kind,
              is_default(call_.parameter) ? &differences_[first] : nullptr);
  });
}

void LaneSolver::choose(Index present) {
  const Index count = std::ssize(problems_), q = basis_.terms();
  const RuleContext context{static_cast<double>(present), static_cast<double>(basis_.nullity),
                            false, call_.options.prior.size() > 0};
  spectra_.set_context(context);
  values_.resize(q, count);
  // The default rule may look at a residual. One of fewer data would show nothing.
  keeps_u_ = is_default(call_.parameter) && present >= fewest_to_compare;
  for_each_tile([&](StackTile& tile, Index first) {
    tile.diagonalize(keeps_u_, basis_.has_penalty || call_.filter != Filter::tikhonov);
    values_.set_tile(Queue(columns_).subspan(first, tile.count()), tile.sigma(), tile.find_gains(),
                     tile.rank, context.data - context.nullity);
    std::copy_n(tile.outside.entries, tile_width, &outside_[first]);
    for (Index i = 0; i < q; ++i)
      std::copy_n(tile.beta()[i].entries, tile_width, &beta_[i * capacity() + first]);
  });
  spectra_.set_data(beta_.data(), capacity(), std::span(outside_).first(count));
  chooser_.choose(call_.parameter.rule(), call_.filter, this, reports_.data(), parameters_.data());
}

void LaneSolver::solve(Queue problems, WeightKind kind, MatrixOut<double> x, Report* reports,
                       std::vector<Index>& declined) {
  load(problems, kind);
  if (!call_.parameter.value()) choose(kind.present);
  for_each_tile([&](StackTile& tile, Index first) {
    tile.solve(&parameters_[first], x, &reports_[first]);
    for (Index lane = 0, j = first; lane < tile.count(); ++lane, ++j) {
      reports[problems[j]] = reports_[j];
      if (is_declined_[j] || !tile.is_sound(lane)) declined.push_back(problems[j]);
    }
  });
}

void LaneSolver::find_variances(Queue problems, WeightKind kind, MatrixOut<double> variances) {
  load(problems, kind);
  for_each_tile(
      [&](StackTile& tile, Index first) { tile.find_variances(&parameters_[first], variances); });
}

Sampling LaneSolver::sampling(Index column) const {
  const MatrixView<double>& weights = call_.options.weights;
  if (weights.size() == 0) return {};
  weighting_.diagonal = column_for(weights, problems_[column]);
  return {{}, &weighting_};
}

const Vector<Complex>& LaneSolver::residual(Index column, const Vector<double>& rejected) {
  inspected_ = column;
  if (keeps_u_) {
    tiles_[column / tile_width].find_residual(column % tile_width, rejected, residual_);
  } else {
    is_declined_[column] = true;
    residual_.setZero(basis_.rows);
  }
  return residual_;
}

const Vector<double>& LaneSolver::leverage_complement(const Vector<double>& rejected) {
  complement_.setOnes(basis_.rows);
  if (keeps_u_)
    tiles_[inspected_ / tile_width].find_leverage_complement(inspected_ % tile_width, rejected,
                                                             complement_);
  return complement_;
}

}  // namespace wellposed::detail
