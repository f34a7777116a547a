#include "choice/colour.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "choice/workspace.hpp"
#include "core/vectors.hpp"

namespace wellposed::detail {
namespace {

// The constants in this file were set on the development cases of bench/study.py.

/// c = floor + (1 + (s/width)²/order)^(−order), where s = sin(πf/2) for a frequency f from 0 to 1.
/// Order 1 is first-order autoregression, and a high order is nearly Gaussian smoothing.
struct NoiseShape {
  double order, width, floor;

  double at(double frequency) const {
    const double s = std::sin(std::numbers::pi / 2 * std::min(frequency, 1.0));
    return floor + std::pow(1 + abs2(s / width) / order, -order);
  }
};

std::vector<NoiseShape> noise_shapes() {
  std::vector<NoiseShape> shapes{{1, infinity, 0}};  // white
  for (const double width : {0.6, 0.3, 0.15, 0.07}) shapes.push_back({1, width, 0});
  for (const double order : {2, 8}) {
    for (const double width : {0.6, 0.36, 0.22, 0.13}) {
      for (const double floor : {1e-2, 2e-5}) shapes.push_back({order, width, floor});
    }
  }
  return shapes;
}

constexpr Decay signal_decays[] = {{}, {.nu = 0.5}, {.nu = 1}, {.p = 2}, {.p = 6}, {.mu = 1}};

// The levels of a signal, as log h at its peak: from far below the noise until it stands above the
// noise everywhere, but no further than double precision can show.
constexpr double level_step = 1.5;
constexpr double level_margin = 3;
constexpr double highest_level = 70;

// A bin spans at most a sixth of its frequency, a sixteenth of all frequencies, and a fall of σ to
// this fraction.
constexpr double bins_per_frequency = 6;
constexpr double fewest_bins = 16;
constexpr double least_sigma_in_bin = 0.7;

/// No colour of the grid is exact. So however many data a bin holds, they count as at most so many.
constexpr double most_trusted = 40;

/// Beforehand, white noise is e² times as likely as any one colour.
constexpr double log_odds_of_white = 2;

// To be believed, the mean colour must be e times as likely as white noise. Where the white model
// sees no noise at all, a colour may be standing in for a signal that no decay fits, so it must be
// e⁶ times as likely.
constexpr double least_log_odds_of_colour = 1;
constexpr double log_odds_without_floor = 6;

/// No colour of the grid rises so far above its floor. A fit that does has been forced on exact
/// data.
constexpr double greatest_contrast = 300;

/// As in picard.cpp, but lower: under colour, the models of least error are the rashest.
constexpr double colour_risk_power = 0.3;

// The fit is tried only if the power that the white model calls noise falls with frequency, or is
// uneven, by so many standard deviations.
constexpr double suspicious_slope = 2;
constexpr double suspicious_unevenness = 4;

/// Fewer data than this cannot show a colour.
constexpr double fewest_data = 12;

/// The first test compares bands of frequency. They start at 8 data and double in width, up to an
/// eighth of all.
constexpr double first_band = 8;
constexpr double fewest_bands = 8;

/// Sums over part of the spectrum. `share` is the part of an entry's variance that is noise.
struct NoiseSums {
  double count = 0;
  double power = 0;  // Σ share·|β|², which is η² for each datum if the white model holds
};

/// Whether power follows frequency, by the score test for a linear trend.
class TrendTest {
 public:
  void add(NoiseSums sums, double share, double frequency) {
    noisy_ += share * sums.count;
    noisy_f_ += share * sums.count * frequency;
    power_ += share * sums.power;
    power_f_ += share * sums.power * frequency;
    const double weight = share * share * sums.count;
    moments_[0] += weight;
    moments_[1] += weight * frequency;
    moments_[2] += weight * frequency * frequency;
  }

  /// In standard deviations. `half` is half the real numbers in a datum.
  double fall(double variance, double half) const {
    const double centre = noisy_f_ / noisy_;
    const double spread = moments_[2] - 2 * centre * moments_[1] + centre * centre * moments_[0];
    return (centre * power_ - power_f_) / variance / std::sqrt(spread / half);
  }

 private:
  double noisy_ = 0, noisy_f_ = 0, power_ = 0, power_f_ = 0;
  double moments_[3] = {};
};

/// In standard deviations, how far the bands' powers scatter beyond what chance would give.
double unevenness(std::span<const NoiseSums> bands, double variance, double half) {
  double deviance = 0;
  for (const NoiseSums& band : bands) {
    const double trusted = band.count / (1 + band.count / (2 * most_trusted));
    deviance += 4 * half * trusted * abs2(std::sqrt(band.power / band.count / variance) - 1);
  }
  const auto degrees_of_freedom = static_cast<double>(bands.size());
  return (deviance - degrees_of_freedom) / std::sqrt(2 * degrees_of_freedom);
}

/// A cheap test, which spares most white data the fit.
bool may_be_coloured(const Spectrum& spectrum, const PicardFit& white) {
  const RuleContext& context = spectrum.context();
  std::array<NoiseSums, 80> bands;  // enough for doubling up to any count of data
  std::size_t last = 0;
  TrendTest trend;
  double place = context.nullity;
  const double per_datum = 1 / context.data;
  double band_end = place + first_band;
  double power = 0;
  const auto add = [&](double count, double entry_power, double share) WELLPOSED_INLINE_LAMBDA {
    const NoiseSums sums{count, share * entry_power};
    trend.add(sums, share, (place + count / 2) * per_datum);
    bands[last].count += sums.count;
    bands[last].power += sums.power;
    power += sums.power;
    place += count;
  };
  for (Index i = 0; i < spectrum.size(); ++i) {
    if (place >= band_end && spectrum.count(i) > 0 && last + 2 < bands.size()) {
      ++last;
      band_end = place + std::max(first_band, std::min(place, context.data / fewest_bands));
    }
    add(spectrum.count(i), spectrum.power(i), white.rejected[i]);
  }
  if (spectrum.outside_count() >= 1) {
    ++last;
    add(spectrum.outside_count(), spectrum.outside(), 1);
  }
  const double variance = power / (place - context.nullity);
  const double half = context.is_complex ? 1 : 0.5;
  // The first band is left out, since the signal there follows no model closely.
  return trend.fall(variance, half) > suspicious_slope ||
         unevenness(std::span(bands).subspan(1, last), variance, half) > suspicious_unevenness;
}

/// The bins' counts, and where they lie.
struct Bins {
  std::vector<Index> ends;
  Eigen::ArrayXd count, first_place;  // these two include the bin outside the range
};

Bins make_bins(const SingularValues& values, const RuleContext& context) {
  const Eigen::ArrayXd zeros = Eigen::ArrayXd::Zero(values.size + 1);
  Bins bins{{}, zeros, zeros};
  double place = context.nullity;
  Index bin = 0;
  for (Index i = 0; i < values.size; ++bin) {
    const double width = std::min(place / bins_per_frequency, context.data / fewest_bins);
    const double least_sigma = least_sigma_in_bin * values.sigma[i];
    double& count = bins.count[bin];
    // An estimated spectrum has counts that are not whole, and entries with none.
    while (i < values.size &&
           (count < 0.5 || (count + values.count[i] <= width && values.sigma[i] >= least_sigma))) {
      count += values.count[i++];
    }
    bins.ends.push_back(i);
    bins.first_place[bin] = place;
    place += count;
  }
  bins.first_place[bin] = place;
  bins.count[bin] = std::max(0.0, context.data - place);
  for (auto* each : {&bins.count, &bins.first_place}) each->conservativeResize(bin + 1);
  return bins;
}

/// h, with one signal in each row and one bin in each column.
Eigen::ArrayXXd signal_grid(const PicardAxes& axes) {
  std::vector<Eigen::ArrayXd> rows;
  for (const Decay decay : signal_decays) {
    if (!axes.is_distinct(decay)) continue;
    Eigen::ArrayXd log_h = axes.shape(decay);
    log_h -= log_h.maxCoeff();
    const double top = std::min(2 * level_margin - log_h.minCoeff(), highest_level);
    for (double level = -level_margin; level < top; level += level_step) {
      rows.emplace_back((log_h + level).exp());
    }
  }
  Eigen::ArrayXXd h = Eigen::ArrayXXd::Zero(std::ssize(rows), axes.sigma.size() + 1);
  for (Index k = 0; k < h.rows(); ++k) h.row(k).head(rows[k].size()) = rows[k].transpose();
  return h;
}

/// The mean of c over each bin.
Eigen::ArrayXd colour_by_bin(const NoiseShape& shape, const Bins& bins, double data) {
  return Eigen::ArrayXd::NullaryExpr(bins.count.size(), [&](Index bin) {
    constexpr int samples_outside = 16;  // that bin may span nearly all frequencies
    const int samples = bin + 1 == bins.count.size() ? samples_outside : 1;
    double sum = 0;
    for (int k = 0; k < samples; ++k) {
      sum += shape.at((bins.first_place[bin] + (k + 0.5) / samples * bins.count[bin]) / data);
    }
    return sum / samples;
  });
}

/// Fills `work.log_variance`, and `work.likelihood` with logarithms. Under each model η takes its
/// most likely value.
void find_colour_likelihoods(const ColourTables& tables, const Spectrum& spectrum,
                             ColourWork& work) {
  work.reserve(tables);
  for (Index bin = 0, first = 0; const Index end : tables.ends) {
    work.powers[bin++] = spectrum.powers().segment(first, end - first).sum();
    first = end;
  }
  work.powers[work.powers.size() - 1] = spectrum.outside_count() > 0 ? spectrum.outside() : 0;
  work.powers.array() *= tables.trust.array() / tables.trusted_count;
  work.log_variance.setZero();
  add_columns<double>(1, tables.precision, false, work.powers.data(), work.log_variance.data());
  take_logarithms(work.log_variance.data(), work.log_variance.size());
  const double half = spectrum.context().is_complex ? 1 : 0.5;
  work.likelihood = -half * (tables.trusted_count * work.log_variance + tables.log_volume.array());
}

}  // namespace

ColourTables::ColourTables(const SingularValues& values, const RuleContext& context)
    : data(context.data), nullity(context.nullity) {
  const Bins bins = make_bins(values, context);
  const PicardAxes axes = values.tables<RuleTables>().picard().axes.pooled(bins.ends);
  const Eigen::ArrayXXd h = signal_grid(axes);
  const std::vector<NoiseShape> shapes = noise_shapes();
  ends = bins.ends;
  trust = (1 + bins.count / most_trusted).inverse();
  const Eigen::ArrayXd trusted = trust.array() * bins.count;
  trusted_count = trusted.sum();
  white_models = h.rows();

  const Index models = white_models * std::ssize(shapes);
  precision.resize(models, h.cols());
  for (auto* each : {&log_volume, &log_risk, &log_at_transition, &log_overall}) {
    each->setZero(models);
  }
  Eigen::ArrayXd log_total(white_models), kept(white_models), transition(white_models);
  for (Index first = 0; const NoiseShape& shape : shapes) {
    const Eigen::ArrayXd c = colour_by_bin(shape, bins, data);
    const auto own = [&](auto&& column) { return column.segment(first, white_models).array(); };
    transition.setConstant(std::numeric_limits<double>::min());
    for (Index bin = 0; bin < h.cols(); ++bin) {
      log_total = h.col(bin) + c[bin];
      auto inverse = own(precision.col(bin));
      inverse = log_total.inverse();
      take_logarithms(log_total.data(), white_models);
      own(log_volume) += trusted[bin] * log_total;
      if (bin == axes.sigma.size()) break;
      kept = h.col(bin) * inverse;
      const double weight = std::exp(2 * (axes.gain[bin] - axes.sigma[bin]));
      own(log_risk) += (c[bin] * weight * bins.count[bin]) * kept;
      kept *= (c[bin] * trusted[bin]) * inverse;  // f(1 − f) peaks at the transition
      transition += kept;
      own(log_at_transition) += c[bin] * kept;
    }
    own(log_at_transition) /= transition;
    own(log_overall)
        .setConstant(
            std::log(((c * bins.count).sum() + nullity * c[0]) / (bins.count.sum() + nullity)));
    first += white_models;
  }
  take_logarithms(log_risk.data(), models);
  take_logarithms(log_at_transition.data(), models);
}

void ColourWork::reserve(const ColourTables& tables) {
  powers.resize(tables.precision.cols());
  log_variance.resize(tables.precision.rows());
  likelihood.resize(tables.precision.rows());
}

std::optional<Colour> fit_colour(const Spectrum& spectrum, const PicardFit& white) {
  if (spectrum.context().data < fewest_data || spectrum.is_well_conditioned() ||
      !may_be_coloured(spectrum, white)) {
    return {};
  }
  const auto held = spectrum.tables().colour(spectrum.context());
  const ColourTables& tables = *held;
  ColourWork& work = spectrum.work().colour;
  find_colour_likelihoods(tables, spectrum, work);

  const Index models = work.likelihood.size();
  const double least = greatest(work.likelihood.data(), models) + negligible_log_weight;
  double as_white = 0, as_coloured = 0;
  double weights = 0, at_transition = 0, overall = 0;
  for (Index k = 0; k < models; ++k) {
    if (work.likelihood[k] < least) continue;
    const bool is_white = k < tables.white_models;
    const double likelihood = std::exp(work.likelihood[k] - least);
    if (is_white) {
      as_white += likelihood;
    } else {
      as_coloured += likelihood;
    }
    const double log_error = tables.log_risk[k] + work.log_variance[k];
    const double weight =
        likelihood * std::exp((is_white ? log_odds_of_white : 0) - colour_risk_power * log_error);
    weights += weight;
    at_transition += weight * (work.log_variance[k] + tables.log_at_transition[k]);
    overall += weight * (work.log_variance[k] + tables.log_overall[k]);
  }
  const auto colours = static_cast<double>(models / tables.white_models - 1);
  const RuleContext& context = spectrum.context();
  const bool has_floor = context.data - context.nullity - white.signal_count >= ample_residual_dof;
  const double least_odds = std::exp(has_floor ? least_log_odds_of_colour : log_odds_without_floor);
  if (!(as_coloured / colours > least_odds * as_white)) return {};
  const Colour colour{std::exp(at_transition / weights / 2), std::exp(overall / weights / 2)};
  if (has_floor && colour.at_transition > greatest_contrast * white.noise) return {};
  return colour;
}

}  // namespace wellposed::detail
