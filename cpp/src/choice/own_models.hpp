// The coarse grid of Picard models, for a tile whose columns have their own singular values.
//
// The models are those of picard_models.hpp. A table of them would serve one column only, so here
// each lane works out its own as it goes. A decay has as many levels as any lane needs, and a lane
// gives those beyond its own no weight.
#pragma once

#include "choice/lane_values.hpp"
#include "choice/picard_models.hpp"
#include "core/lane_math.hpp"

namespace wellposed::detail {

/// It belongs to one thread.
class OwnModels {
 public:
  /// Lays out the grid for a tile with `size` entries.
  void build(const RoundedLanes<FloatRow>& values, Index size, Index columns,
             std::span<const Decay> decays);
  Index size() const { return std::ssize(models_); }

  /// Then finds each model's misfit to these powers, as Posterior takes it, and its other sums.
  void measure(const RoundedLanes<FloatRow>& values, const FloatRow* powers, FloatRow* misfits);

  ModelTerms<FloatRow> terms() const { return {size(), log_volume_, log_risk_}; }
  const FloatRow* signal_count = nullptr;  ///< Σfᵢ

  /// The filter of a model at entry i.
  template <class At>
  WELLPOSED_INLINE FilterShares<NumbersOf<At>> shares(At at, int model, Index i) const {
    constexpr float greatest_root = 1e9f;  // whose fourth power is in range
    const Model& own = models_[model];
    const auto root = lesser(at(roots_[own.first_row + i]) * own.level_root, at(greatest_root));
    const auto h = root * root * (root * root), rejected = 1 / (1 + h);
    return {h * rejected, rejected};
  }

 private:
  struct Model {
    Index first_row;  // of its decay in `roots_`
    float level_root;
  };

  /// The models of one decay, whose levels rise by a constant ratio.
  struct Ladder {
    FloatRow own_levels;
    Index levels, first_row;
  };

  void find_axes(const RoundedLanes<FloatRow>& values);
  void add_ladder(const RoundedLanes<FloatRow>& values, Decay decay);

  Index entries_ = 0, columns_ = 0;
  std::vector<Ladder> ladders_;
  std::vector<Model> models_;
  std::vector<float> log_index_;
  TileRows<float> axes_, sums_;
  FloatRow has_gains_, has_lone_first_;  // positive where it holds
  // The hᵢ span far more than single precision does, so the fourth roots of the shapes are kept.
  FloatRow *roots_ = nullptr, *log_sigma_ = nullptr, *log_gain_ = nullptr;
  FloatRow *log_volume_ = nullptr, *log_risk_ = nullptr;
};

}  // namespace wellposed::detail
