#include "choice/colour_models.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "choice/tables.hpp"
#include "core/lane_math.hpp"
#include "core/vectors.hpp"

namespace wellposed::detail {
namespace {

/// c = floor + (1 + (s/width)^(2·steepness)/order)^(−order), where s = sin(πf/2) for a frequency f
/// from 0 to 1. Order 1 is first-order autoregression, and a high order is nearly Gaussian
/// smoothing. With order 1 and a greater steepness it is a Butterworth filter.
struct NoiseShape {
  double order, width, floor;
  double steepness = 1;

  /// The order and the steepness are powers of two.
  double at(double s) const {
    const auto raised = [](double base, double exponent) {
      for (double power = 1; power < exponent; power *= 2) base *= base;
      return base;
    };
    return floor + raised(1 / (1 + raised(abs2(s / width), steepness) / order), order);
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
  for (const double width : low_pass_widths)
    shapes.push_back({1, width, low_pass_floor, low_pass_steepness});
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

constexpr auto always_distinct = std::ranges::count_if(
    decays_under_colour, [](Decay decay) { return decay.mu == 0 && decay.lead == 0; });
static_assert(always_distinct * (3 * level_margin / level_step) >= widest_lanes,
              "the signals must fill a register");

/// h, with one signal in each row and one bin in each column.
FloatTable signal_grid(const PicardAxes& axes) {
  std::vector<Eigen::ArrayXd> shapes;
  std::vector<Index> levels;
  for (const Decay decay : decays_under_colour) {
    if (!axes.is_distinct(decay)) continue;
    Eigen::ArrayXd& shape = shapes.emplace_back();
    axes.find_shape(decay, shape);
    shape -= shape.maxCoeff();
    const double top = std::min(2 * level_margin - shape.minCoeff(), highest_level);
    levels.push_back(static_cast<Index>(std::ceil((top + level_margin) / level_step)));
    take_exponentials(shape.data(), shape.size());
  }
  const Index inside = axes.sigma.size();
  FloatTable h;
  h.resize(std::reduce(levels.begin(), levels.end()), inside + 1);
  const double lowest = std::exp(-level_margin), ratio = std::exp(level_step);
  for (Index bin = 0; bin <= inside; ++bin) {
    float* next = h.column(bin);
    for (std::size_t d = 0; d < shapes.size(); ++d) {
      double value = bin < inside ? lowest * shapes[d][bin] : 0;
      for (Index level = 0; level < levels[d]; ++level, value *= ratio)
        *next++ = static_cast<float>(value);
    }
  }
  return h;
}

/// The bin outside the range may span nearly all frequencies, and so is sampled at so many.
constexpr Index samples_outside = 16;

/// sin(πf/2) at the middle of each bin inside the range, and then at those samples.
std::vector<double> sines_of(const Bins& bins, double data) {
  std::vector<double> sines;
  for (Index bin = 0; bin < bins.count.size(); ++bin) {
    const Index samples = bin + 1 == bins.count.size() ? samples_outside : 1;
    for (Index k = 0; k < samples; ++k) {
      const double place = bins.first_place[bin] + (static_cast<double>(k) + 0.5) /
                                                       static_cast<double>(samples) *
                                                       bins.count[bin];
      sines.push_back(std::sin(std::numbers::pi / 2 * std::min(place / data, 1.0)));
    }
  }
  return sines;
}

/// What the sums over the bins need of each.
struct BinTerms {
  float colour;       // the mean of c
  float trusted;      // how many data it counts as
  float risk_weight;  // what a unit of noise in each of its data adds to ‖x‖²
};

/// Fills in the models of one colour, from model `first` on. A stack builds a table for each
/// problem that it suspects, so this is in single precision, with the signals in the lanes. The
/// last register overlaps the one before.
void tabulate_colour(const FloatTable& h, std::span<const BinTerms> bins, Index first,
                     ColourTables& tables) {
  [[maybe_unused]] const FlushToZero flush;
  for_widest_registers([&]<int Bytes>(std::integral_constant<int, Bytes>) {
    with_registers<Bytes>([&] {
      using Floats = Pack<float, Bytes>;
      const Floats one = Floats{} + 1;
      for (Index next = 0; next < h.rows(); next += lanes<float, Bytes>) {
        const Index k = std::min(next, h.rows() - lanes<float, Bytes>);
        Floats log_volume{}, risk = Floats{} + least_float, transition = risk,
                             colour_at_transition = risk;
        for (Index bin = 0; const auto [c, trusted, risk_weight] : bins) {
          const Floats signal = load<Bytes>(&h(k, bin)), inverse = 1 / (signal + c),
                       kept = signal * inverse;
          const Floats at_transition = trusted * c * kept * inverse;  // f(1 − f) peaks there
          store(&tables.precision(first + k, bin++),
                static_cast<float>(ModelGrid::precision_scale) * inverse);
          log_volume += trusted * log_lanes(signal + c);
          risk += c * risk_weight * kept;
          transition += at_transition;
          colour_at_transition += c * at_transition;
        }
        store(&tables.log_volume[first + k], log_volume);
        store(&tables.log_risk[first + k], log_ratio(risk, one));
        store(&tables.log_at_transition[first + k], log_ratio(colour_at_transition, transition));
      }
    });
  });
}

}  // namespace

ColourTables::ColourTables(const SingularValues& values, const PicardAxes& entries,
                           const RuleContext& context)
    : data(context.data), nullity(context.nullity) {
  const Bins bins = make_bins(values, context);
  const PicardAxes axes = entries.pooled(bins.ends);
  const FloatTable h = signal_grid(axes);
  const std::vector<NoiseShape> shapes = noise_shapes();
  ends = bins.ends;
  for (const double count : bins.count) {
    trust.push_back(static_cast<float>(1 / (1 + count / most_trusted)));
    trusted_count += trust.back() * count;
  }
  white_models = h.rows();

  resize(white_models * std::ssize(shapes), h.columns());
  log_at_transition.resize(size());

  const Index inside = axes.sigma.size();
  std::vector<BinTerms> terms;
  for (Index bin = 0; bin <= inside; ++bin) {
    const double weight =
        bin < inside ? std::exp(2 * (axes.gain[bin] - axes.sigma[bin])) * bins.count[bin] : 0;
    terms.push_back({0, static_cast<float>(trust[bin] * bins.count[bin]),
                     static_cast<float>(std::min(weight, RoundedValues::greatest_weight))});
  }
  const std::vector<double> sines = sines_of(bins, data);
  for (const NoiseShape& shape : shapes) {
    double outside = 0, total = nullity * shape.at(sines[0]);
    for (Index k = 0; k < samples_outside; ++k)
      outside += shape.at(sines[inside + k]) / samples_outside;
    for (Index bin = 0; bin <= inside; ++bin) {
      const double c = bin < inside ? shape.at(sines[bin]) : outside;
      terms[bin].colour = spectra.emplace_back(static_cast<float>(c));
      total += c * bins.count[bin];
    }
    tabulate_colour(h, terms, std::ssize(log_overall), *this);
    log_overall.insert(log_overall.end(), white_models,
                       static_cast<float>(std::log(total / (bins.count.sum() + nullity))));
  }
}

}  // namespace wellposed::detail
