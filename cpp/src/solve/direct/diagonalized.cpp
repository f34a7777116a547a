#include "solve/direct/diagonalized.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

#include "choice/choose.hpp"
#include "choice/rules.hpp"
#include "core/reductions.hpp"
#include "core/search.hpp"
#include "core/threads.hpp"
#include "spectral/standard_form.hpp"

namespace wellposed::detail {
namespace {

// Values this close are equal but for rounding, and truncation keeps or drops them together.
constexpr double tie = 1 - 1e-9;

/// The rounding error of a transform, relative to its largest value.
constexpr double transform_error = 16 * epsilon<double>;

/// Up to this many values the rules see each one. Beyond it they would take longer than the
/// transforms do.
constexpr Index most_unbinned = 4096;

/// 2⁶ bins to an octave, which moves a rule's λ by far less than the noise does.
constexpr int bin_bits = 6;

/// The multiply-adds that take as long as binning and filtering one entry.
constexpr double cost_of_entry = 40;

using Shares = FilterShares<double>;

}  // namespace

template <class T>
Diagonalized<T>::Diagonalized(Vector<T> a, Vector<double> l, Vector<double> copies,
                              double precision)
    : a_(std::move(a)), copies_(std::move(copies)), bin_(a_.size(), lost) {
  const double unit = std::max(norm(a_), std::numeric_limits<double>::min());
  require(std::isfinite(unit), "the norm of A overflows; rescale it");
  gamma_ = unit * (a_ * (1 / unit)).cwiseAbs2().cwiseSqrt();
  greatest_a_ = gamma_.maxCoeff();
  const double floor = greatest_a_ * std::max(transform_error, 2 * precision);
  for_entries([&](Index e, double count) {
    const double penalty = l.size() > 0 ? l[e] : 1;
    if (penalty == 0 && gamma_[e] <= floor) throw NotUnique();
    gamma_[e] = gamma_[e] > floor ? gamma_[e] / penalty : 0;
    if (gamma_[e] > 0) bin_[e] = penalty == 0 ? unpenalized : 0;
    if (penalty == 0) nullity_ += count;
  });

  const std::int32_t bins = a_.size() <= most_unbinned ? bin_by_sorting() : bin_by_leading_bits();
  Vector<double> sigma = Vector<double>::Zero(bins);
  Vector<double> counts = sigma;
  Vector<double> gains = sigma;
  const double l_unit = l.size() > 0 ? l.maxCoeff() : 1;
  for_entries([&](Index e, double count) {
    if (bin_[e] < 0) return;
    counts[bin_[e]] += count;
    sigma[bin_[e]] += count * gamma_[e];
    gains[bin_[e]] += l.size() > 0 ? count * abs2(l_unit / l[e]) : count;
  });
  sigma = sigma.cwiseQuotient(counts);
  gains = gains.cwiseQuotient(counts).cwiseSqrt();
  values_ = std::make_unique<SingularValues>(as_span(sigma), as_span(counts), as_span(gains));
}

/// One bin for each distinct value.
template <class T>
std::int32_t Diagonalized<T>::bin_by_sorting() {
  std::vector<Index> order = first_integers(a_.size());
  std::erase_if(order, [&](Index e) { return bin_[e] < 0; });
  std::ranges::sort(order, std::greater(), [&](Index e) { return gamma_[e]; });
  std::int32_t bins = 0;
  for (double top = infinity; const Index e : order) {
    if (gamma_[e] < tie * top) {
      top = gamma_[e];
      ++bins;
    }
    bin_[e] = bins - 1;
  }
  return bins;
}

/// The exponent of a positive double and the leading bits of its mantissa, read as an integer, grow
/// like its logarithm.
template <class T>
std::int32_t Diagonalized<T>::bin_by_leading_bits() {
  const double largest = (gamma_.array() < infinity).select(gamma_, 0).maxCoeff();
  const auto key = [](double ratio) {
    return std::bit_cast<std::int64_t>(ratio) >> (52 - bin_bits);
  };
  std::vector<std::int32_t> rank(key(1) + 1);
  for (Index e = 0; e < a_.size(); ++e) {
    if (bin_[e] < 0) continue;
    bin_[e] = static_cast<std::int32_t>(key(1) - key(gamma_[e] / largest));
    rank[bin_[e]] = 1;
  }
  std::partial_sum(rank.begin(), rank.end(), rank.begin());  // leaves out the empty bins
  for (std::int32_t& bin : bin_) bin = bin < 0 ? bin : rank[bin] - 1;
  return rank.back();
}

template <class T>
double Diagonalized<T>::kth_largest(double k) const {
  if (k <= 0) return infinity;
  Index bin = 0;
  for (; bin < values_->size && k > values_->count[bin]; ++bin) k -= values_->count[bin];
  std::vector<double> members;
  for_entries([&](Index e, double count) {
    if (bin_[e] == bin) members.insert(members.end(), static_cast<std::size_t>(count), gamma_[e]);
  });
  if (members.empty()) return 0;
  const auto kth = members.begin() + static_cast<Index>(k) - 1;
  std::ranges::nth_element(members, kth, std::greater());
  return *kth;
}

template <class T>
SceneCells Diagonalized<T>::scene_cells(const Synthesis<T>& synthesis) const {
  // l is scaled so that σ/l is γ in the spectrum's units. Below the rank it is not kept, and any
  // value that is not tiny does.
  const auto line = [&](Index first, Eigen::ArrayXd& transfer, Eigen::ArrayXd& penalty) {
    transfer = (a_.segment(first, transfer.size()) * (1 / greatest_a_)).cwiseAbs2();
    const auto gamma = gamma_.segment(first, transfer.size()).array() * (1 / values_->unit);
    penalty = transfer / gamma.square();
    penalty = (gamma > 0).select(penalty, 1.0);
  };
  return {synthesis.layout, synthesis.frequencies, line, copies_};
}

/// One column's coefficients, entry by entry.
template <class T>
class Diagonalized<T>::Column {
 public:
  /// Writes the norm of each bin to binned[bin·stride].
  Column(const Diagonalized& a, T* beta, double outside, double* binned, Index stride)
      : a_(a), beta_(beta) {
    unit_ = std::max({norm(beta, a.a_.size()), outside, std::numeric_limits<double>::min()});
    require(std::isfinite(unit_), "the norm of b overflows; rescale it");
    Vector<double> sums = Vector<double>::Zero(a.values_->size);
    outside_ = abs2(outside / unit_);
    a.for_entries([&](Index e, double count) {
      if (a.bin_[e] == lost) outside_ += count * power(e);
      if (a.bin_[e] >= 0) sums[a.bin_[e]] += count * power(e);
    });
    for (Index bin = 0; bin < sums.size(); ++bin)
      binned[bin * stride] = unit_ * std::sqrt(sums[bin]);
  }

  double outside_norm() const { return unit_ * std::sqrt(outside_); }

  /// Applies the filter, and completes the report. `column` is its place among the spectra.
  Report filter(const FilterChoice& method, double parameter, const Spectra& spectra, Index column,
                Report report) {
    if (method.factors) {
      return apply(report,
                   [f = method.factors->data()](Index e) { return Shares{f[e], 1 - f[e]}; });
    }

    if (method.filter == Filter::truncated) {
      // A rule counts bins, and the caller singular values.
      const double k = method.parameter.value()
                           ? parameter
                           : a_.values_->count.head(static_cast<Index>(parameter)).sum();
      const double floor = tie * a_.kth_largest(k);
      report.k = 0;
      a_.for_entries([&](Index e, double count) {
        if (a_.bin_[e] >= 0 && a_.gamma_[e] >= floor) report.k += static_cast<Index>(count);
      });
      return apply(report,
                   [&](Index e) { return a_.gamma_[e] >= floor ? Shares{1, 0} : Shares{0, 1}; });
    }
    report.lam = method.is_norm_bound ? meet_bound(spectra.select(column), parameter) : parameter;
    return apply(report, smooth(method.filter, report.lam));
  }

  /// The coefficients of the residual.
  Vector<T> left_by(const Vector<double>& rejected) const {
    return as_vector(beta_, a_.a_.size()).cwiseProduct(a_.spread(rejected));
  }

  std::optional<Tuning> retune(const SceneCells& cells, Tuning white) const {
    const double lam_unit = a_.values_->unit;
    const auto each_power = [&](Index e) { return power(e); };
    auto tuning = cells.retune(cells.mean_of(each_power), each_power,
                               {white.lam / lam_unit, white.noise / unit_});
    if (tuning) tuning = {tuning->lam * lam_unit, tuning->noise * unit_};
    return tuning;
  }

 private:
  double power(Index e) const { return abs2(beta_[e] * (1 / unit_)); }

  auto smooth(Filter filter, double lam) const {
    const double scale = 1 / a_.values_->unit;
    return [=, gamma = a_.gamma_.data(),
            mu = filter_power(filter, capped_lam(filter, lam * scale))](Index e) {
      const double d = filter_power(filter, gamma[e] * scale);
      const double inverse = 1 / (d + mu);
      return Shares{d * inverse, mu * inverse};
    };
  }

  /// The residual and solution norms. `factors(e)` gives the Shares of an entry.
  template <class Factors>
  Step norms(const Factors& factors) const {
    double rho = outside_, xi = 0;
    a_.for_entries([&, sigma_unit = a_.values_->unit](Index e, double count) {
      if (a_.bin_[e] < 0) return;
      const auto [f, g] = factors(e);
      rho += count * power(e) * g * g;
      xi += count * power(e) * abs2(f * sigma_unit / a_.gamma_[e]);
    });
    return {std::sqrt(rho) * unit_, std::sqrt(xi) * (unit_ / a_.values_->unit)};
  }

  /// A bound is a promise, so the λ from the bins is refined on the exact norm.
  double meet_bound(const Spectrum& spectrum, double bound) const {
    const double lam = lam_for_bound(spectrum, bound);
    const auto slack = [&](double trial) {
      return std::log(bound / norms(smooth(Filter::tikhonov, trial)).solution_norm);
    };
    if (!(slack(0) < 0)) return 0;
    const double guess = lam > 0 ? lam : spectrum.smallest_sigma() * a_.values_->unit;
    const double low = slack(guess / 2) < 0 ? guess / 2 : guess * negligible_lam;
    return find_root(slack, {low, 2 * guess}).at;
  }

  template <class Factors>
  Report apply(Report report, const Factors& factors) {
    const Step result = norms(factors);
    report.residual_norm = result.residual_norm;
    report.solution_norm = result.solution_norm;
    require(std::isfinite(report.solution_norm), "the solution overflows; rescale A or b");
    for (Index e = 0; e < a_.a_.size(); ++e) {
      double f = a_.bin_[e] == unpenalized ? 1 : 0;
      if (a_.bin_[e] >= 0) f = factors(e).kept;
      beta_[e] = f == 0 ? T(0) : f * beta_[e] / a_.a_[e];
    }
    return report;
  }

  const Diagonalized& a_;
  T* beta_;
  double unit_, outside_;
};

/// Up to a tile of columns, for which the rule chooses together.
template <class T>
class Diagonalized<T>::Group final : public DataSpace {
 public:
  /// `first` is the place of its first column in the Synthesis.
  Group(const Diagonalized& a, const Synthesis<T>& synthesis, Index first)
      : a_(a), synthesis_(synthesis), first_(first) {}

  Sampling sampling(Index) const override { return {synthesis_.layout}; }

  DifferenceStatistics differences(Index column) const override {
    return synthesis_.differences(first_ + column);
  }

  const Vector<Complex>& residual(Index column, const Vector<double>& rejected) override {
    residual_ = synthesis_.residual(first_ + column, columns[column].left_by(rejected));
    return residual_;
  }

  const Vector<double>& leverage_complement(const Vector<double>& rejected) override {
    leverage_complement_ = 1 - synthesis_.leverage(1 - a_.spread(rejected).array()).array();
    return leverage_complement_;
  }

  std::vector<Column> columns;

 private:
  const Diagonalized& a_;
  const Synthesis<T>& synthesis_;
  Index first_;
  Vector<Complex> residual_;
  Vector<double> leverage_complement_;
};

template <class T>
Vector<double> Diagonalized<T>::spread(const Vector<double>& rejected) const {
  return Vector<double>::NullaryExpr(a_.size(), [&](Index e) {
    if (bin_[e] >= 0) return rejected[bin_[e]];
    return bin_[e] == lost ? 1.0 : 0.0;
  });
}

template <class T>
void Diagonalized<T>::solve(Matrix<T>& coefficients, Index first, std::span<const double> outside,
                            const FilterChoice& method, RuleContext context,
                            const PerColumn& noise_std, const Synthesis<T>& synthesis,
                            Report* reports) const {
  const Index columns = coefficients.cols();
  context.nullity = nullity_;
  // A rule that looks at single data spends its time in the transforms, which have their own
  // threads.
  const bool transforms = traits_of(method.parameter.rule()).needs.residual;
  const int threads =
      transforms ? 1 : threads_across(columns, cost_of_entry * static_cast<double>(a_.size()));
  std::optional<SceneCells> cells;
  if (method.uses_default() && !synthesis.frequencies.empty() && values_->size > 0 &&
      SceneCells::suits(synthesis.layout)) {
    cells.emplace(scene_cells(synthesis));
  }
  const Index width = std::min<Index>(tile_width, ceil_div(columns, threads));
  parallel_tasks(threads, ceil_div(columns, width), [&](Index task, int) {
    const Index start = task * width, count = std::min(width, columns - start);
    Group group(*this, synthesis, start);
    Matrix<double> binned(count, values_->size);
    std::vector<double> outside_norms;
    for (Index j = 0; j < count; ++j) {
      group.columns.emplace_back(*this, &coefficients(0, start + j), outside[start + j],
                                 binned.data() + j, count);
      outside_norms.push_back(group.columns.back().outside_norm());
    }
    RuleContext own = context;
    if (cells)
      own.scene = [&](Index j, Tuning white) { return group.columns[j].retune(*cells, white); };

    BlockFilter block(*values_, own);
    block.spectra.set_data(binned.data(), count, outside_norms);
    Report* each = reports + start;
    const std::span<const double> parameters =
        block.find_parameters(method, first + start, noise_std, &group, each);
    for (Index j = 0; j < count; ++j)
      each[j] = group.columns[j].filter(method, parameters[j], block.spectra, j, each[j]);
  });
}

#define INSTANTIATE(T) template class Diagonalized<T>;
WELLPOSED_FOR_DOUBLE_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
