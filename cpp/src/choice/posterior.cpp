#include "choice/posterior.hpp"

#include <cmath>
#include <numeric>

#include "choice/constants.hpp"
#include "core/lane_math.hpp"

namespace wellposed::detail {
namespace {

template <class Floats>
struct LogOdds {
  WELLPOSED_INLINE void raise_to(const LogOdds& other) {
    likelihood = greater(likelihood, other.likelihood);
    weight = greater(weight, other.weight);
  }

  /// If these are the greatest: positive where either of the other's is not negligible.
  WELLPOSED_INLINE Floats margin_of(const LogOdds& other) const {
    return greater(other.likelihood - likelihood, other.weight - weight) - negligible_log_weight;
  }

  Floats likelihood, weight;
};

/// In the place of some Lanes: they hold consecutive models, for the first column.
template <class Floats>
struct AcrossModels {
  using Numbers = Floats;

  WELLPOSED_INLINE Floats operator()(const FloatRow& row) const {
    return broadcast<Floats>(row[0]);
  }
  WELLPOSED_INLINE Floats operator()(const float& first) const {
    return load<sizeof(Floats)>(&first);
  }
};

}  // namespace

/// One formula serves a given η and an unknown one, through its coefficients in each lane.
struct Posterior::Formula {
  /// Returns the function that gives the LogOdds in some lanes, from a model's index, its misfit Q
  /// and the logarithm of that.
  template <class At, class Entry>
  WELLPOSED_INLINE auto for_lanes_at(At at, const ModelTerms<Entry>& grid) const {
    using Floats = NumbersOf<At>;
    return [at, per_misfit = at(per_variance) * half_reals,
            per_log = at(is_estimated) * per_log_misfit, varies = at(is_estimated),
            per_volume = Floats{} + half_reals, volume = grid.log_volume, risk = grid.log_risk](
               Index k, Floats misfit, Floats log_misfit) WELLPOSED_INLINE_LAMBDA {
      const Floats likelihood =
          -per_volume * at(volume[k]) - per_misfit * misfit - per_log * log_misfit;
      const Floats log_error = varies * log_misfit + at(risk[k]);
      return LogOdds<Floats>{likelihood, likelihood - static_cast<float>(risk_power) * log_error};
    };
  }

  /// What `rough_log` can make of the difference between two LogOdds.
  template <class At>
  WELLPOSED_INLINE auto rough_error(At at) const {
    return at(is_estimated) * (rough_log_error * (per_log_misfit + 1));
  }

  FloatRow remainder;
  FloatRow per_variance;  // 0 if η is unknown
  FloatRow is_estimated;  // 1 or 0
  float half_reals, per_log_misfit;
};

FloatRow* Posterior::reserve(Index models) {
  const Index padded = ceil_div(models, widest_lanes) * widest_lanes;
  misfits_ = storage_.reserve(3 * padded);
  weights_ = misfits_ + padded;
  probabilities_ = weights_ + padded;
  if (std::ssize(listed_) < padded) {
    listed_.resize(padded);
    marks_.resize(padded);
    runs_.reserve(padded / row_run);
  }
  return misfits_;
}

void Posterior::weigh(const ModelGrid& grid, const TileData& data) {
  reserve(grid.size());
  const Formula formula = formula_for(data);
  if (data.columns == 1) {
    shortlist_alone(grid, formula, data.powers);
  } else {
    screen_runs(grid.bounds(), formula, data);
    multiply_runs(grid.precision, runs_, data.powers, data.columns, misfits_);
    shortlist(grid.terms(), formula, data.columns);
  }
  weigh_listed(grid.terms(), formula, data);
}

void Posterior::weigh(const ModelTerms<FloatRow>& grid, const TileData& data) {
  runs_.resize(ceil_div(grid.size, row_run));
  std::iota(runs_.begin(), runs_.end(), 0);
  const Formula formula = formula_for(data);
  shortlist(grid, formula, data.columns);
  weigh_listed(grid, formula, data);
}

Posterior::Formula Posterior::formula_for(const TileData& data) {
  constexpr double scale = ModelGrid::precision_scale;
  per_log_misfit_ = data.half_reals * data.count;
  Formula formula;
  formula.half_reals = static_cast<float>(data.half_reals);
  formula.per_log_misfit = static_cast<float>(per_log_misfit_);
  for (Index lane = 0; lane < covered_lanes(data.columns); ++lane) {
    const bool is_given = !std::isnan(data.noise[lane]);
    // With a given η the remainder is the same for all models, and would only cost digits.
    formula.remainder[lane] =
        least_float + (is_given ? 0 : static_cast<float>(scale) * data.remainder[lane]);
    formula.per_variance[lane] =
        is_given ? static_cast<float>(inverse_variance(data.noise[lane]) / scale) : 0;
    formula.is_estimated[lane] = is_given ? 0 : 1;
  }

  return formula;
}

template <class Entry>
void Posterior::weigh_listed(const ModelTerms<Entry>& grid, const Formula& formula,
                             const TileData& data) {
  find_log_odds(grid, formula, data.columns);
  normalize(data.columns);

  vectorized([&, per_misfit = 1 / (ModelGrid::precision_scale * data.count)] {
    for (Index lane = 0; lane < data.columns; ++lane) {
      const double given = data.noise[lane], unit = reference_[lane] * per_misfit;
      variance_unit_[lane] = std::isnan(given) ? unit : given * given;
      noise_[lane] = std::isnan(given) ? std::sqrt(unit) * relative_noise_[lane] : given;
    }
  });
}

/// Lists the runs whose upper bound is not negligible beside a lower bound on the best model, which
/// is the best of the runs' last models. That takes a quarter of the work of weighing all.
void Posterior::screen_runs(const RunBounds& bounds, const Formula& formula, const TileData& data) {
  const Index runs = bounds.precision.rows();
  int* marks = marks_.data();
  std::fill_n(marks, runs, 0);
  FloatRow *misfits = misfits_, *likelihoods = probabilities_, *weights = weights_;
  multiply(bounds.precision, data.powers, data.columns, misfits);
  for_lanes<float>(data.columns, [&](auto at) WELLPOSED_INLINE_LAMBDA {
    using Floats = NumbersOf<decltype(at)>;
    const auto of_bound = formula.for_lanes_at(
        at, ModelTerms<float>{runs, bounds.log_volume.data(), bounds.log_risk.data()});
    const auto of_last = formula.for_lanes_at(
        at, ModelTerms<float>{runs, bounds.last_log_volume.data(), bounds.last_log_risk.data()});
    const Floats remainder = at(formula.remainder), lowest = Floats{} - greatest_float;
    LogOdds<Floats> top{lowest, lowest};
    for (Index run = 0; run < runs; ++run) {
      const Floats misfit = at(misfits[run]) + remainder, log_misfit = rough_log(misfit);
      const LogOdds<Floats> bound = of_bound(run, misfit, log_misfit);
      top.raise_to(of_last(run, misfit, log_misfit));
      at(likelihoods[run]) = bound.likelihood;
      at(weights[run]) = bound.weight;
    }
    const Floats margin = formula.rough_error(at);
    for (Index run = 0; run < runs; ++run) {
      marks[run] |= any_positive(top.margin_of({at(likelihoods[run]), at(weights[run])}) + margin);
    }
  });
  runs_.clear();
  for (int run = 0; run < runs; ++run) {
    if (marks[run]) runs_.push_back(run);
  }
}

/// Lists the models of those runs that may count. A rough logarithm is enough to tell.
template <class Entry>
void Posterior::shortlist(const ModelTerms<Entry>& grid, const Formula& formula, Index columns) {
  const Index runs = std::ssize(runs_);
  int* marks = marks_.data();
  std::fill_n(marks, runs, 0);
  // For the while, these hold the best of each run.
  FloatRow *misfits = misfits_, *likelihoods = probabilities_, *weights = weights_;
  for_lanes<float>(columns, [&](auto at) WELLPOSED_INLINE_LAMBDA {
    using Floats = NumbersOf<decltype(at)>;
    const auto log_odds = formula.for_lanes_at(at, grid);
    const Floats remainder = at(formula.remainder), lowest = Floats{} - greatest_float;
    LogOdds<Floats> top{lowest, lowest};
    Floats reference = remainder;
    for (Index run = 0; run < runs; ++run) {
      LogOdds<Floats> best{lowest, lowest};
      Floats its_misfit = remainder;
#pragma GCC unroll 4
      for (Index i = 0; i < row_run; ++i) {
        const Index k = runs_[run] * row_run + i;
        const Floats misfit = at(misfits[k]) + remainder;
        const LogOdds<Floats> own = log_odds(k, misfit, rough_log(misfit));
        its_misfit = own.likelihood > best.likelihood ? misfit : its_misfit;
        best.raise_to(own);
      }
      reference = best.likelihood > top.likelihood ? its_misfit : reference;
      top.raise_to(best);
      at(likelihoods[run]) = best.likelihood;
      at(weights[run]) = best.weight;
    }
    at(reference_) = reference;

    const Floats margin = formula.rough_error(at);
    for (Index run = 0; run < runs; ++run) {
      marks[run] |= any_positive(top.margin_of({at(likelihoods[run]), at(weights[run])}) + margin);
    }
  });
  int* next = listed_.data();
  for (int run = 0; run < runs; ++run) {
    for (int k = 0; k < row_run && marks[run]; ++k) *next++ = runs_[run] * row_run + k;
  }
  contenders_ = static_cast<std::size_t>(next - listed_.data());
}

/// A lone column would leave all lanes but one idle, so here they hold models. It lists the same
/// ones that count, and finds the same reference.
void Posterior::shortlist_alone(const ModelGrid& grid, const Formula& formula,
                                const FloatRow* powers) {
  const Index padded = grid.precision.padded_rows();
  float *misfits = reinterpret_cast<float*>(weights_), *likelihoods = misfits + padded,
        *weights = likelihoods + padded;
  multiply_alone(grid.precision, powers, misfits);
  contenders_ = 0;
  for_lanes<float>(1, [&](auto lanes_at) WELLPOSED_INLINE_LAMBDA {
    using Floats = NumbersOf<decltype(lanes_at)>;
    constexpr Index width = sizeof(Floats) / sizeof(float);
    const AcrossModels<Floats> at;
    const auto log_odds = formula.for_lanes_at(at, grid.terms());
    LogOdds<Floats> top{Floats{} - greatest_float, Floats{} - greatest_float};
    for (Index k = 0; k < padded; k += width) {
      const Floats misfit = at(misfits[k]) + at(formula.remainder);
      const LogOdds<Floats> own = log_odds(k, misfit, rough_log(misfit));
      store(likelihoods + k, own.likelihood);
      store(weights + k, own.weight);
      top.raise_to(own);
    }
    const LogOdds<Floats> tops = top;
    for (int lane = 0; lane < width; ++lane) {
      top.raise_to({lanes_at(tops.likelihood[lane]), lanes_at(tops.weight[lane])});
    }

    const Floats margin = formula.rough_error(at);
    Index likeliest = -1;
    for (Index first = 0; first < padded; first += width) {
      float each[width];
      store(each, top.margin_of({at(likelihoods[first]), at(weights[first])}) + margin);
      if (!any_positive(at(each[0]))) continue;
      for (Index k = first; k < first + width; ++k) {
        if (!(each[k - first] > 0)) continue;
        listed_[contenders_++] = static_cast<int>(k);
        lanes_at(misfits_[k]) = lanes_at(misfits[k]);
        if (likeliest < 0 && likelihoods[k] == top.likelihood[0]) likeliest = k;
      }
    }
    lanes_at(reference_) = at(formula.remainder) + (likeliest < 0 ? 0 : misfits[likeliest]);
  });
}

/// Finds them exactly for the listed models, and marks those that count for any column.
template <class Entry>
void Posterior::find_log_odds(const ModelTerms<Entry>& grid, const Formula& formula,
                              Index columns) {
  const std::span<const int> models = contenders();
  int* marks = marks_.data();
  std::fill_n(marks, models.size(), 0);
  FloatRow *misfits = misfits_, *likelihoods = probabilities_, *weights = weights_;
  for_lanes<float>(columns, [&](auto at) WELLPOSED_INLINE_LAMBDA {
    using Floats = NumbersOf<decltype(at)>;
    const auto log_odds = formula.for_lanes_at(at, grid);
    const Floats remainder = at(formula.remainder), reference = at(reference_);
    const Floats is_estimated = at(formula.is_estimated), lowest = Floats{} - greatest_float;
    LogOdds<Floats> top{lowest, lowest};
    for (std::size_t c = 0; c < models.size(); ++c) {
      const Floats misfit = at(misfits[models[c]]) + remainder;
      const Floats log_variance = is_estimated * log_ratio(misfit, reference);
      const LogOdds<Floats> own = log_odds(models[c], misfit, log_variance);
      at(misfits[c]) = log_variance;  // whose own misfit has been read, since c ≤ models[c]
      at(likelihoods[c]) = own.likelihood;
      at(weights[c]) = own.weight;
      top.raise_to(own);
    }
    at(peak_) = top.likelihood;
    at(peak_weight_) = top.weight;
    for (std::size_t c = 0; c < models.size(); ++c) {
      marks[c] |= any_positive(top.margin_of({at(likelihoods[c]), at(weights[c])}));
    }
  });
}

/// Keeps the marked models alone, and turns their logarithms into shares.
void Posterior::normalize(Index columns) {
  int *places = marks_.data(), *listed = listed_.data();
  std::size_t count = 0;
  for (std::size_t c = 0, before = contenders_; c < before; ++c) {
    const int is_marked = places[c];
    places[count] = static_cast<int>(c);
    listed[count] = listed[c];
    count += is_marked;
  }
  contenders_ = count;

  FloatRow *log_variances = misfits_, *weights = weights_, *probabilities = probabilities_;
  for_lanes<float>(columns, [&](auto at) WELLPOSED_INLINE_LAMBDA {
    using Floats = NumbersOf<decltype(at)>;
    // A model that is listed for a neighbour alone must add exactly nothing.
    const auto share = [](Floats log_share) WELLPOSED_INLINE_LAMBDA {
      return log_share > negligible_log_weight ? exp_lanes(log_share) : Floats{};
    };
    const Floats peak = at(peak_), peak_weight = at(peak_weight_);
    Floats all_probability{}, all_weight{}, mean_log_variance{};
    for (std::size_t c = 0; c < count; ++c) {
      all_probability += at(probabilities[c]) = share(at(probabilities[places[c]]) - peak);
      all_weight += at(weights[c]) = share(at(weights[places[c]]) - peak_weight);
      at(log_variances[c]) = at(log_variances[places[c]]);
    }
    const Floats per_probability = 1 / all_probability, per_weight = 1 / all_weight;
    for (std::size_t c = 0; c < count; ++c) {
      at(probabilities[c]) *= per_probability;
      at(weights[c]) *= per_weight;
      mean_log_variance += at(probabilities[c]) * at(log_variances[c]);
    }
    at(relative_noise_) = exp_lanes(mean_log_variance / 2);
  });
}

double Posterior::peak_log_likelihood(Index lane) const {
  return peak_[lane] - per_log_misfit_ * std::log(static_cast<double>(reference_[lane]));
}

}  // namespace wellposed::detail
