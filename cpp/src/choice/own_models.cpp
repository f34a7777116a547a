#include "choice/own_models.hpp"

#include <cmath>

namespace wellposed::detail {
namespace {

/// A product of up to a hundred positive factors of any size, which cannot overflow.
template <class Floats>
class LongProduct {
  using Integers = IntegersLike<Floats>;

 public:
  WELLPOSED_INLINE void multiply(Floats factor) {
    constexpr int mantissa_mask = (1 << float_mantissa_bits) - 1;
    const auto bits = reinterpret_cast<Integers>(factor);
    exponents_ += bits >> float_mantissa_bits;
    mantissa_ *= reinterpret_cast<Floats>((bits & mantissa_mask) |
                                          (float_exponent_bias << float_mantissa_bits));
  }

  /// The logarithm of the product of so many factors, each of them times 2 to that power.
  WELLPOSED_INLINE Floats log(int factors, int power) const {
    const Integers exponent = exponents_ + factors * (power - float_exponent_bias);
    return log_lanes(mantissa_) +
           __builtin_convertvector(exponent, Floats) * std::numbers::ln2_v<float>;
  }

 private:
  Floats mantissa_ = Floats{} + 1;
  Integers exponents_{};
};

/// Positive numbers are in the order of their bits. GCC needs two instructions to hold a
/// floating-point number to a constant, and one for an integer.
template <class Floats>
WELLPOSED_INLINE Floats lesser_of_positive(Floats a, Floats b) {
  using Integers = IntegersLike<Floats>;
  return reinterpret_cast<Floats>(
      lesser(reinterpret_cast<Integers>(a), reinterpret_cast<Integers>(b)));
}

}  // namespace

void OwnModels::build(const RoundedLanes<FloatRow>& values, Index size, Index columns,
                      std::span<const Decay> decays) {
  entries_ = size;
  columns_ = columns;
  for (Index i = std::ssize(log_index_); i < size; ++i) {
    log_index_.push_back(std::log(static_cast<float>(i + 1)));
  }
  log_sigma_ = axes_.reserve((2 + std::ssize(decays)) * size);
  log_gain_ = log_sigma_ + size;
  roots_ = log_gain_ + size;
  ladders_.clear();
  models_.clear();
  find_axes(values);
  for (const Decay decay : decays) add_ladder(values, decay);
}

/// As PicardAxes.
void OwnModels::find_axes(const RoundedLanes<FloatRow>& values) {
  for_lanes<float>(columns_, [&, n = entries_](auto at) WELLPOSED_INLINE_LAMBDA {
    using Floats = NumbersOf<decltype(at)>;
    Floats range{};
    for (Index i = 0; i < n; ++i) {
      const Floats sigma = log_ratio(at(values.sigma[i]), at(values.sigma[0]));
      const Floats gain = log_ratio(at(values.weight[i]), at(1.f)) / 2 + sigma;
      at(log_sigma_[i]) = sigma;
      at(log_gain_[i]) = gain;
      range = greater(range, magnitude(gain));
    }
    at(has_gains_) = range - static_cast<float>(least_gain_range);
    at(has_lone_first_) = Floats{};
    if (n < 4) return;
    const Floats second = at(log_sigma_[1]);
    const Floats least_gap =
        greater(at(static_cast<float>(least_first_gap)),
                static_cast<float>(least_gap_ratio) * (second - at(log_sigma_[3])));
    at(has_lone_first_) = lesser(at(values.count[3]), -second - least_gap);
  });
}

/// As PicardModels::build.
void OwnModels::add_ladder(const RoundedLanes<FloatRow>& values, Decay decay) {
  const FloatRow* condition = decay.mu > 0     ? &has_gains_
                              : decay.lead > 0 ? &has_lone_first_
                                               : nullptr;
  const auto holds = [](float value) { return value > 0; };
  if (condition && std::none_of(condition->entries, condition->entries + columns_, holds)) return;

  const auto decade = static_cast<float>(log_decade(decay));
  Ladder ladder{{}, 0, std::ssize(ladders_) * entries_};
  FloatRow* roots = roots_ + ladder.first_row;
  for_lanes<float>(columns_, [&, n = entries_](auto at) WELLPOSED_INLINE_LAMBDA {
    using Floats = NumbersOf<decltype(at)>;
    Floats highest = at(-greatest_float), lowest = at(greatest_float), shape{};
    for (Index i = 0; i < n; ++i) {
      const Floats own = log_shape<float>(decay, at(log_sigma_[i]), at(log_index_[i]),
                                          at(log_gain_[i]), at(i == 0 ? 1.f : 0.f));
      at(roots[i]) = shape = at(values.count[i]) > 0 ? own : shape;
      highest = greater(highest, shape);
      lowest = lesser(lowest, shape);
    }
    for (Index i = 0; i < n; ++i) {
      at(roots[i]) = at(values.count[i]) * exp_lanes((at(roots[i]) - highest - decade) / 4);
    }
    const Floats decades =
        static_cast<float>(decades_past_the_end + 1) + (highest - lowest) / decade;
    const Floats steps =
        static_cast<float>(coarse_levels_per_decade) * decades + static_cast<float>(level_slack);
    const Floats levels =
        __builtin_convertvector(__builtin_convertvector(steps + 1, IntegersLike<Floats>), Floats);
    at(ladder.own_levels) = (condition ? at(*condition) : at(1.f)) > 0 ? levels : Floats{};
  });

  float* levels = ladder.own_levels.entries;
  std::fill(levels + columns_, levels + tile_width, 0.f);
  ladder.levels = static_cast<Index>(*std::max_element(levels, levels + columns_));
  const double step = std::exp(log_decade(decay) / coarse_levels_per_decade / 4);
  double root = 1;
  for (Index level = 0; level < ladder.levels; ++level, root *= step) {
    models_.push_back({ladder.first_row, static_cast<float>(root)});
  }
  ladders_.push_back(ladder);
}

// The sums work with (1 + h)/precision_scale, which is in range for h up to 1e64. Data have at most
// half as many decades of power, so a model with a greater h has no weight, and h is cut off there.
void OwnModels::measure(const RoundedLanes<FloatRow>& values, const FloatRow* powers,
                        FloatRow* misfits) {
  constexpr int scale_power = 90;
  constexpr float per_scale = 0x1p-90f, root_per_scale = 0x1p-45f, greatest_root = 3e18f;
  static_assert(per_scale * ModelGrid::precision_scale == 1);
  // The square roots of the shapes span forty decades. This moves them, and the levels', in range.
  constexpr float lift = 0x1p40f;

  const Index padded = ceil_div(size(), widest_lanes) * widest_lanes, n = entries_;
  FloatRow *volumes = sums_.reserve(3 * padded + n), *risks = volumes + padded,
           *counts = risks + padded, *shapes = counts + padded;
  log_volume_ = volumes;
  log_risk_ = risks;
  signal_count = counts;

  for_lanes<float>(columns_, [&, weight = values.weight](auto at) WELLPOSED_INLINE_LAMBDA {
    using Floats = NumbersOf<decltype(at)>;
    const Floats never = at(std::numeric_limits<float>::infinity());
    Index model = 0;
    for (const Ladder& ladder : ladders_) {
      const FloatRow* roots = roots_ + ladder.first_row;
      for (Index i = 0; i < n; ++i) at(shapes[i]) = lift * at(roots[i]) * at(roots[i]);
      for (Index rung = 0; rung < ladder.levels; ++rung, ++model) {
        const float root = models_[model].level_root;
        const Floats level = at(root_per_scale / lift * root * root);
        Floats misfit{}, risk = at(least_float), rejected{};
        LongProduct<Floats> volume;
        for (Index i = 0; i < n; ++i) {
          const Floats t = lesser_of_positive(at(shapes[i]) * level, at(greatest_root));
          const Floats variance = t * t + per_scale, precision = 1 / variance;
          misfit += at(powers[i]) * precision;
          risk += (t * precision) * (t * at(weight[i]));
          rejected += precision;
          volume.multiply(variance);
        }
        at(misfits[model]) = misfit;
        at(risks[model]) = log_lanes(risk);
        at(counts[model]) = static_cast<float>(n) - per_scale * rejected;
        at(volumes[model]) = static_cast<float>(rung) < at(ladder.own_levels)
                                 ? volume.log(static_cast<int>(n), scale_power)
                                 : never;
      }
    }
  });
  for (Index model = size(); model < padded; ++model) {
    misfits[model] = risks[model] = counts[model] = {};
    std::fill_n(volumes[model].entries, tile_width, std::numeric_limits<float>::infinity());
  }
}

}  // namespace wellposed::detail
