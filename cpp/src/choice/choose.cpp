#include "choice/choose.hpp"

#include <cmath>

#include "choice/lane_search.hpp"
#include "choice/rules/all.hpp"
#include "linalg/matrix_product.hpp"

namespace wellposed::detail {
namespace {

template <class R>
double criterion_at(const R& rule, RuleSearch& search, double parameter) {
  if constexpr (JudgesFit<R>) {
    return Definition<R>::criterion(rule, search.path().fit(parameter), search.noise());
  } else {
    return Definition<R>::criterion(rule, search, parameter);
  }
}

template <class R>
concept SearchesInLanes = JudgesFit<R> && Definition<R>::traits.goal == Goal::minimum &&
                          !Definition<R>::traits.needs.noise;

template <class R>
double find_parameter(const R& rule, RuleSearch& search) {
  constexpr Goal goal = Definition<R>::traits.goal;
  const auto curve = [&](double parameter) { return criterion_at(rule, search, parameter); };
  if constexpr (requires { Definition<R>::choose(rule, search); }) {
    return Definition<R>::choose(rule, search);
  } else if constexpr (goal != Goal::minimum) {
    return search.accept_zero(search.path().solve(curve, goal));
  } else if constexpr (JudgesFit<R>) {
    const auto on_fit = [rule, noise = search.noise()](const Fit& fit) {
      return Definition<R>::criterion(rule, fit, noise);
    };
    return search.accept_minimum(search.path().minimize_on_fit(on_fit), curve);
  } else {
    return search.accept_optimum(search.path().minimize(curve));
  }
}

}  // namespace

double choose(const Rule& rule, Filter filter, const Spectrum& spectrum, DataSpace* space,
              Report& report) {
  if (spectrum.size() == 0 || spectrum.data_unit() == 0) {  // every choice gives the same x
    if (std::isnan(report.noise_std)) {
      report.noise_std = spectrum.data_unit() / std::sqrt(std::max(spectrum.outside_count(), 1.0));
      report.noise_estimated = true;
    }
    return 0;
  }
  RuleSearch search(rule, filter, spectrum, space, report);
  return search.conclude(
      std::visit([&](const auto& options) { return find_parameter(options, search); }, rule));
}

bool searches_in_lanes(const Rule& rule) {
  return std::visit([]<class R>(const R&) { return SearchesInLanes<R>; }, rule);
}

void search_block(const Rule& rule, const Spectrum& common, SpectrumBlock& block) {
  const MatrixView<double> shares = common.tables().tikhonov_grid().residual_share;
  block.on_grid.resize(block.powers.rows(), shares.rows());
  serial_product<double>(1, block.powers.leftCols(common.size()), false, shares.transposed(), 0,
                         block.on_grid);
  const auto search = [&]<class R>(const R& options) {
    if constexpr (SearchesInLanes<R>) {
      const auto criterion =
          [options, noise = Noise{common.context().data}](const Fit& fit)
              WELLPOSED_INLINE_LAMBDA { return Definition<R>::criterion(options, fit, noise); };
      for_widest_registers([&]<int Bytes>(std::integral_constant<int, Bytes>) {
        LaneSearch<Bytes, decltype(criterion)>(common, criterion, block).run();
      });
    }
  };
  std::visit(search, rule);
}

void trace_criterion(const Rule& rule, Filter filter, const Spectrum& spectrum, DataSpace* space,
                     double noise_std, std::span<double> parameters) {
  require(spectrum.size() > 0 && spectrum.data_unit() > 0,
          "there is no parameter to choose: A or b is zero");
  Report report{.noise_std = noise_std};
  RuleSearch search(rule, filter, spectrum, space, report);
  for (double& value : parameters) {
    const double parameter = filter == Filter::truncated
                                 ? std::min(value, static_cast<double>(spectrum.size()))
                                 : value / spectrum.sigma_unit();
    value = std::visit(
        [&](const auto& options) { return criterion_at(options, search, parameter); }, rule);
  }
}

double lam_for_bound(const Spectrum& spectrum, double bound) {
  require(bound > 0, "bound must be positive, got ", bound);
  if (spectrum.size() == 0 || spectrum.data_unit() == 0) return 0;
  const double goal =
      std::log(bound) + std::log(spectrum.sigma_unit()) - std::log(spectrum.data_unit());
  const auto slack = [&](double lam) {
    const auto [xi] = spectrum.sums(Filter::tikhonov, lam, [](const Spectrum::Terms& t) {
      return std::array{t.f * t.f * t.power / (t.sigma * t.sigma)};
    });
    return goal - std::log(xi) / 2;
  };
  // At the one end every filter factor is 1 to rounding error, and at the other λ⁴ still fits.
  const Range range{negligible_lam * spectrum.smallest_sigma(), 1e75};
  const Found found = find_root(slack, range);
  return found.edge == Edge::low ? 0 : found.at * spectrum.sigma_unit();
}

}  // namespace wellposed::detail
