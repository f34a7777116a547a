#include "choice/colour_models.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/vectors.hpp"

namespace wellposed::detail {
namespace {

/// c = floor + (1 + (s/width)²/order)^(−order), where s = sin(πf/2) for a frequency f from 0 to 1.
/// Order 1 is first-order autoregression, and a high order is nearly Gaussian smoothing.
struct NoiseShape {
  double order, width, floor;

  double at(double frequency) const {
    const double s = std::sin(std::numbers::pi / 2 * std::min(frequency, 1.0));
    return floor + std::pow(1 + abs2(s / width) / order, -order);
  }
};

/// White noise comes first.
std::vector<NoiseShape> noise_shapes() {
  std::vector<NoiseShape> shapes{{1, infinity, 0}};
  for (const double width : autoregressive_widths) shapes.push_back({1, width, 0});
  for (const double order : smoothing_orders) {
    for (const double width : smoothing_widths) {
      for (const double floor : smoothing_floors) shapes.push_back({order, width, floor});
    }
  }
  return shapes;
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
  for (const Decay decay : decays_under_colour) {
    if (!axes.is_distinct(decay)) continue;
    Eigen::ArrayXd log_h;
    axes.find_shape(decay, log_h);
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

/// Sums over the bins, for every signal under one colour.
struct SignalSums {
  explicit SignalSums(Index signals)
      : log_volume(Eigen::ArrayXd::Zero(signals)),
        risk(log_volume),
        colour_at_transition(log_volume),
        transition(log_volume + std::numeric_limits<double>::min()),
        variance(signals) {}

  /// Adds a bin with the signals h and the colour c, and fills in its precisions. A unit of noise
  /// in each of its data adds `risk_weight` to ‖x‖².
  void add(const double* h, double c, double trusted, double risk_weight, float* precision) {
    const Index signals = variance.size();
    vectorized([&] {
#pragma GCC ivdep
      for (Index k = 0; k < signals; ++k) {
        variance[k] = h[k] + c;
        const double inverse = 1 / variance[k], kept = h[k] * inverse;
        const double at_transition = trusted * kept * c * inverse;  // f(1 − f) peaks there
        precision[k] = static_cast<float>(ModelGrid::precision_scale * inverse);
        risk[k] += c * risk_weight * kept;
        transition[k] += at_transition;
        colour_at_transition[k] += c * at_transition;
      }
    });
    take_logarithms(variance.data(), signals);
    add_scaled(trusted, variance.data(), log_volume.data(), signals);
  }

  Eigen::ArrayXd log_volume, risk, colour_at_transition, transition, variance;
};

}  // namespace

ColourTables::ColourTables(const SingularValues& values, const PicardAxes& entries,
                           const RuleContext& context)
    : data(context.data), nullity(context.nullity) {
  const Bins bins = make_bins(values, context);
  const PicardAxes axes = entries.pooled(bins.ends);
  const Eigen::ArrayXXd h = signal_grid(axes);
  const std::vector<NoiseShape> shapes = noise_shapes();
  ends = bins.ends;
  for (const double count : bins.count) {
    trust.push_back(static_cast<float>(1 / (1 + count / most_trusted)));
    trusted_count += trust.back() * count;
  }
  white_models = h.rows();

  resize(white_models * std::ssize(shapes), h.cols());

  for (Index model = 0; const NoiseShape& shape : shapes) {
    const Eigen::ArrayXd c = colour_by_bin(shape, bins, data);
    SignalSums sums(white_models);
    for (Index bin = 0; bin < h.cols(); ++bin) {
      const bool is_inside = bin < axes.sigma.size();
      const double weight = is_inside ? std::exp(2 * (axes.gain[bin] - axes.sigma[bin])) : 0;
      sums.add(&h(0, bin), c[bin], trust[bin] * bins.count[bin], weight * bins.count[bin],
               &precision(model, bin));
    }
    sums.colour_at_transition /= sums.transition;
    take_logarithms(sums.colour_at_transition.data(), white_models);
    take_logarithms(sums.risk.data(), white_models);
    const double total = inner_product(c.data(), bins.count.data(), c.size()) + nullity * c[0];
    const double log_mean = std::log(total / (bins.count.sum() + nullity));

    for (Index k = 0; k < white_models; ++k, ++model) {
      log_volume[model] = static_cast<float>(sums.log_volume[k]);
      log_risk[model] = static_cast<float>(sums.risk[k]);
      log_at_transition.push_back(static_cast<float>(sums.colour_at_transition[k]));
      log_overall.push_back(static_cast<float>(log_mean));
    }
  }
}

}  // namespace wellposed::detail
