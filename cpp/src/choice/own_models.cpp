#include "choice/own_models.hpp"

#include <cmath>
#include <cstdint>

namespace wellposed::detail {
namespace {

/// A product of many factors, each between 1 and about 1e300, that cannot overflow.
template <class Doubles>
class LongProduct {
  using Integers = typename PackOf<std::uint64_t, sizeof(Doubles)>::type;

 public:
  WELLPOSED_INLINE void multiply(Doubles factor) {
    const auto bits = reinterpret_cast<Integers>(factor);
    exponents_ += bits >> mantissa_bits;
    mantissa_ *= reinterpret_cast<Doubles>((bits & mantissa_mask) | (bias << mantissa_bits));
    ++factors_;
  }

  /// It stays below 2 to the number of factors.
  WELLPOSED_INLINE Doubles mantissa() const { return mantissa_; }

  /// A whole number below 2⁵² is the mantissa of its sum with 2⁵².
  WELLPOSED_INLINE Doubles exponent() const {
    const auto sum =
        reinterpret_cast<Doubles>(exponents_ | (bias + mantissa_bits) << mantissa_bits);
    return sum - (0x1p52 + static_cast<double>(bias) * factors_);
  }

 private:
  static constexpr std::uint64_t mantissa_bits = 52, bias = 1023;
  static constexpr std::uint64_t mantissa_mask = (std::uint64_t{1} << mantissa_bits) - 1;

  Doubles mantissa_ = Doubles{} + 1;
  Integers exponents_{};
  int factors_ = 0;
};

/// What the sums need of one entry, at the lowest level.
template <class Doubles>
struct ModelEntry {
  Doubles shape, power, risk;
};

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
  Ladder ladder{{},
                0,
                std::ssize(ladders_) * entries_,
                std::exp(log_decade(decay) / coarse_levels_per_decade)};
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
  const double step = std::sqrt(std::sqrt(ladder.ratio));
  double root = 1;
  for (Index level = 0; level < ladder.levels; ++level, root *= step) {
    models_.push_back({ladder.first_row, static_cast<float>(root)});
  }
  ladders_.push_back(ladder);
}

// In double precision, for its range. Two entries share a division.
void OwnModels::measure(const RoundedLanes<FloatRow>& values, const FloatRow* powers,
                        FloatRow* misfits) {
  const Index padded = ceil_div(size(), widest_lanes) * widest_lanes;
  FloatRow *volumes = sums_.reserve(4 * padded), *risks = volumes + padded,
           *exponents = risks + padded, *counts = exponents + padded;
  log_volume_ = volumes;
  log_risk_ = risks;
  exponent_ = exponents;
  signal_count = counts;

  const Index n = entries_, even = n + n % 2;
  DoubleRow* work = work_.reserve(even);
  for_lanes<double>(columns_, [&](auto at) WELLPOSED_INLINE_LAMBDA {
    using Doubles = NumbersOf<decltype(at)>;
    auto* entries = reinterpret_cast<ModelEntry<Doubles>*>(work);
    entries[even - 1] = ModelEntry<Doubles>();
    Index model = 0;
    for (const Ladder& ladder : ladders_) {
      for (Index i = 0; i < n; ++i) {
        const Doubles root = widened(roots_[ladder.first_row + i], at),
                      shape = root * root * (root * root);
        entries[i] = {shape, widened(powers[i], at), shape * widened(values.weight[i], at)};
      }
      double level = 1;
      for (Index rung = 0; rung < ladder.levels; ++rung, ++model, level *= ladder.ratio) {
        Doubles misfit{}, risk{}, rejected{};
        LongProduct<Doubles> volume;
        for (Index i = 0; i < even; i += 2) {
          const ModelEntry<Doubles>&a = entries[i], &b = entries[i + 1];
          const Doubles first = 1 + a.shape * level, second = 1 + b.shape * level;
          const Doubles both = first * second, inverse = 1 / both;
          const Doubles per_first = inverse * second, per_second = inverse * first;
          misfit += a.power * per_first + b.power * per_second;
          risk += a.risk * per_first + b.risk * per_second;
          rejected += per_first + per_second;
          volume.multiply(both);
        }
        round_into(misfits[model], at, misfit * ModelGrid::precision_scale);
        round_into(risks[model], at, risk * level);
        round_into(counts[model], at, static_cast<double>(even) - rejected);
        round_into(volumes[model], at, volume.mantissa());
        round_into(exponents[model], at, volume.exponent());
      }
    }
  });
  for (Index model = size(); model < padded; ++model) {
    misfits[model] = risks[model] = counts[model] = {};
    std::fill_n(volumes[model].entries, tile_width, std::numeric_limits<float>::infinity());
  }
  take_logs();
}

void OwnModels::take_logs() {
  for_lanes<float>(columns_, [&](auto at) WELLPOSED_INLINE_LAMBDA {
    const auto never = at(std::numeric_limits<float>::infinity());
    FloatRow *volume = log_volume_, *risk = log_risk_, *exponent = exponent_;
    for (const Ladder& ladder : ladders_) {
      for (Index rung = 0, levels = ladder.levels; rung < levels;
           ++rung, ++volume, ++risk, ++exponent) {
        const auto whole = log_lanes(at(*volume)) + at(*exponent) * std::numbers::ln2_v<float>;
        at(*volume) = static_cast<float>(rung) < at(ladder.own_levels) ? whole : never;
        at(*risk) = log_lanes(at(*risk));
      }
    }
  });
}

}  // namespace wellposed::detail
