#include "proximal/richardson_lucy.hpp"

#include <algorithm>
#include <cmath>

#include "core/interrupt.hpp"
#include "core/threads.hpp"
#include "iterative/iteration.hpp"
#include "proximal/counts.hpp"
#include "proximal/risk.hpp"
#include "tomography/model_review.hpp"

namespace wellposed::detail {
namespace {

/// A product by the FFT errs by up to this many roundings of its largest entry, in either
/// direction.
constexpr double product_roundings = 64;

// The criterion is measured at steps that grow by the first factor, and the search ends at the
// second factor past its least value.
constexpr double look_growth = 1.15;
constexpr double look_past = 1.5;

/// For judging whether it fits in memory. Choosing k takes a second run, in step with the first.
constexpr double vectors_of_a_run = 7;

/// The reciprocal of Aᵀ1, or zero for an entry of x that no datum sees.
template <class T>
Vector<T> reciprocal_sensitivity(const Operator<T>& a) {
  if (const MatrixView<T> entries = stored_entries(a); entries.size() > 0) {
    require(entries.minCoeff() >= 0, "Richardson-Lucy needs an A with no negative entries");
  }
  const Vector<T> sums = product(a, true, Vector<T>(Vector<T>::Ones(a.rows())));
  const T error = narrow<T>(product_roundings * epsilon<T>) * sums.cwiseAbs().maxCoeff();
  require(sums.minCoeff() >= -error, "Richardson-Lucy needs an A with no negative entries");
  return (sums.array() > error).select(sums.cwiseInverse(), T(0));
}

template <class T>
class RichardsonLucy final : public Iteration<T> {
 public:
  RichardsonLucy(const Start<T>& start, Observations<T> data, const Vector<T>& reciprocal)
      : start_(start),
        data_(std::move(data)),
        reciprocal_(reciprocal),
        x_(start.initial_x()),
        y_(start.a.rows()),
        ratio_(y_.size()),
        back_(x_.size()) {
    if (start.x0.size() == 0) {
      // The constant whose image has the counts above the background, or else a little of them all.
      constexpr double least_share = 1e-3;
      const double counts = data_.b.template cast<double>().sum();
      const double above =
          std::max(counts - data_.background.template cast<double>().sum(), least_share * counts);
      const double seen = (reciprocal.array() > 0)
                              .select(reciprocal.cwiseInverse(), T(0))
                              .template cast<double>()
                              .sum();
      x_.setConstant(narrow<T>(seen > 0 ? above / seen : 0));
    }
    Access::multiply(start_.a, false, x_.data(), y_.data());
    // Where less than this is expected, the product's rounding errors would decide the ratio.
    least_ = std::max(narrow<T>(epsilon<T>) * data_.b.maxCoeff(), std::numeric_limits<T>::min());
  }

  bool step() override {
    const T* background = data_.background.size() > 0 ? data_.background.data() : nullptr;
    parallel_pieces(y_.size(), [&](Index first, Index count) {
      vectorized([=, ratio = ratio_.data(), y = y_.data(), b = data_.b.data(), least = least_] {
        for (Index i = first; i < first + count; ++i) {
          const T expected = y[i] + (background ? background[i] : 0);
          ratio[i] = expected > least ? b[i] / expected : 0;
        }
      });
    });
    Access::multiply(start_.a, true, ratio_.data(), back_.data());
    parallel_pieces(x_.size(), [&](Index first, Index count) {
      // An entry that has died away would turn subnormal, and slow every product down.
      vectorized([=, x = x_.data(), back = back_.data(), reciprocal = reciprocal_.data()] {
        constexpr T tiny = std::numeric_limits<T>::min() / std::numeric_limits<T>::epsilon();
        for (Index j = first; j < first + count; ++j) {
          const T next = x[j] * (back[j] * reciprocal[j]);
          x[j] = next > tiny ? next : 0;
        }
      });
    });
    Access::multiply(start_.a, false, x_.data(), y_.data());
    return true;
  }

  const Vector<T>& x() override { return x_; }

  Step norms() override {
    ratio_ = y_ - data_.b;
    if (data_.background.size() > 0) ratio_ += data_.background;
    return {norm(ratio_), start_.distance(x_)};
  }

  const Observations<T>& data() const { return data_; }
  const Vector<T>& fitted() const { return y_; }

 private:
  Start<T> start_;
  Observations<T> data_;
  const Vector<T>& reciprocal_;
  Vector<T> x_, y_, ratio_, back_;
  T least_;
};

/// The k that the rule chooses, in a report with the noise level and any doubt.
template <class T>
Report choose_steps(const Start<T>& start, const Observations<T>& data, const Vector<T>& reciprocal,
                    const Rule& rule, const Report& pilot, const IterativeOptions<T>& options) {
  // In units of the data's own size, so that no square overflows.
  const double unit = power_of_two_near(data.b.maxCoeff());
  Observations<T> scaled{data.b / narrow<T>(unit), {}, data.background / narrow<T>(unit)};
  const Vector<T> x0 = start.x0.size() > 0 ? Vector<T>(start.x0 / narrow<T>(unit)) : Vector<T>();
  const Start<T> from{start.a, start.b, x0};
  RichardsonLucy<T> own(from, std::move(scaled), reciprocal);
  FitGauge<T> gauge(own.data(), true, options.missing);
  const RiskCriterion criterion(rule, pilot, gauge.count(), unit, true);
  std::optional<RichardsonLucy<T>> twin;
  if (criterion.needs_trace()) {
    constexpr double guessed_share = 0.03;
    const double eta = shows_noise(pilot, gauge.count()) ? pilot.noise_std / unit
                                                         : guessed_share * gauge.mean_count();
    twin.emplace(from, gauge.perturbed(0, eta, start.weighting()), reciprocal);
  }

  Report report{.k = options.max_iter, .stop = Stop::max_iter, .doubt = Doubt::unfinished};
  double lowest = infinity, best_rho = 0, best_trace = 0, next_look = 1;
  for (Index k = 1; k <= options.max_iter; ++k) {
    check_interrupt();
    if (options.progress) options.progress();
    own.step();
    if (twin) twin->step();
    if (twin && static_cast<double>(k) < next_look && k < options.max_iter) continue;
    next_look = look_growth * static_cast<double>(k);
    const double rho = gauge.squared_residual(own.fitted());
    const double trace = twin ? gauge.trace(twin->data(), own.fitted(), twin->fitted()) : 0;
    const double value = criterion(rho, trace);
    if (value < lowest) {
      lowest = value;
      best_rho = rho;
      best_trace = trace;
      report.k = k;
    }
    if (criterion.seeks_zero()
            ? value <= 0
            : static_cast<double>(k - 1) > look_past * static_cast<double>(report.k)) {
      report.stop = Stop::rule;
      report.doubt = Doubt::none;
      break;
    }
  }
  criterion.conclude(best_rho, best_trace, report);
  return report;
}

}  // namespace

template <class T>
Solution<T> maximize_expectation(const Operator<T>& a, const MatrixView<T>& b, const Parameter& k,
                                 const IterativeOptions<T>& options,
                                 const RichardsonLucyOptions<T>& method,
                                 PilotFactory<T> make_pilot) {
  check_shapes(a.rows(), a.cols(), b, options.x0, "x0", options.missing);
  check_choice(k, options.noise_std, b.cols());
  require_finite(b, "b");
  check_counts(b, method.background);
  require(options.x0.size() == 0 || options.x0.minCoeff() >= 0, "x0 cannot be negative");
  const auto longest = static_cast<double>(std::max(a.rows(), a.cols()));
  const double results = static_cast<double>(a.cols()) * static_cast<double>(b.cols());
  require_memory(((k.value() ? 1 : 2) * vectors_of_a_run * longest + results) * sizeof(T),
                 "Richardson-Lucy",
                 "solve fewer columns at a time, or work on smaller tiles or in single precision");
  const Vector<T> reciprocal = reciprocal_sensitivity(a);
  const auto data_of = [&](Index column) {
    return Observations<T>{
        b.col(column), {}, guess_for(method.background, column).reshaped().template cast<T>()};
  };
  const auto begin = [&](const Start<T>& start) {
    return std::make_unique<RichardsonLucy<T>>(start, data_of(start.column), reciprocal);
  };
  if (k.value()) return iterate<T>(a, b, k, options, begin);

  RiskCriterion::check(k.rule());
  const Pilot<T> pilot = for_counts<T>(method.pilot ? method.pilot : make_pilot(a), options.layout,
                                       Access::weighting(a));
  std::vector<Report> choices(b.cols(), {.k = 0, .stop = Stop::rule});
  std::vector<double> steps;
  for (Index j = 0; j < b.cols(); ++j) {
    const Observations<T> data = data_of(j);
    if (data.b.maxCoeff() > 0) {
      const Vector<T> signal =
          data.background.size() > 0 ? Vector<T>(data.b - data.background) : data.b;
      choices[j] = choose_steps<T>({a, b.col(j), guess_for(options.x0, j)}, data, reciprocal,
                                   k.rule(), pilot(signal, options.noise_std[j]), options);
    }
    steps.push_back(static_cast<double>(choices[j].k));
  }
  Solution<T> solution = run_columns<T>(a, b, PerColumn(steps), options, begin);
  for (Index j = 0; j < b.cols(); ++j) {
    Report& report = solution.reports[j];
    adopt_choice(choices[j], report);
    if (report.stop == Stop::steps) report.stop = choices[j].stop;
  }
  // A background is no part of what A has made, and would look like a wrong boundary.
  review_model(a, b, options.missing, scrutiny_for(method.background.size() == 0),
               solution.reports);
  return solution;
}

#define INSTANTIATE(T)                                                                    \
  template Solution<T> maximize_expectation(const Operator<T>&, const MatrixView<T>&,     \
                                            const Parameter&, const IterativeOptions<T>&, \
                                            const RichardsonLucyOptions<T>&, PilotFactory<T>);
INSTANTIATE(float)
INSTANTIATE(double)

}  // namespace wellposed::detail
