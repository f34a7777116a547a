#include "solve/direct/filtering.hpp"

#include <algorithm>
#include <cmath>

#include "core/errors.hpp"
#include "core/lane_math.hpp"

namespace wellposed::detail {

std::span<const double> BlockFilter::find_parameters(const FilterChoice& method, Index first,
                                                     const PerColumn& noise_std, DataSpace* space,
                                                     Report* reports) {
  parameters_.resize(spectra.columns());
  for (const Index j : spectra.all()) reports[j] = {.noise_std = noise_std[first + j]};
  if (method.factors) return parameters_;
  if (const auto& given = method.parameter.value()) {
    for (const Index j : spectra.all()) parameters_[j] = (*given)[first + j];
  } else {
    chooser.choose(method.parameter.rule(), method.filter, space, reports, parameters_.data());
  }
  return parameters_;
}

template <class T>
void BlockFilter::apply(const FilterChoice& method, T* beta, Index stride, Report* reports) {
  for_tiles(spectra.all(), [&](Queue columns) {
    const DoubleRow* gains = find_gains(method, columns, reports);
    vectorized([=, n = spectra.size(), count = std::ssize(columns), tile = beta + columns.front()] {
      for (Index i = 0; i < n; ++i) {
        T* __restrict row = tile + i * stride;
        if (count == tile_width) {
          for (int lane = 0; lane < tile_width; ++lane) row[lane] *= gains[i][lane];
        } else {
          for (Index lane = 0; lane < count; ++lane) row[lane] *= gains[i][lane];
        }
      }
    });
  });
}

const DoubleRow* BlockFilter::find_gains(const FilterChoice& method, Queue columns,
                                         Report* reports) {
  const Index n = spectra.size();
  const Filter filter = method.filter;
  const double sigma_unit = spectra.shared_values().unit;
  const auto settings = row_of<double>(columns, [&](Index j) -> double {
    if (method.factors) return 0;
    if (filter == Filter::truncated) {
      reports[j].k = static_cast<Index>(std::min(parameters_[j], static_cast<double>(n)));
      return static_cast<double>(reports[j].k);
    }
    reports[j].lam =
        method.is_norm_bound ? lam_for_bound(spectra.select(j), parameters_[j]) : parameters_[j];
    return filter_setting(filter, reports[j].lam / sigma_unit);
  });

  const DoubleRow* powers = spectra.powers().tile_of(columns.front());
  const double *sigma = spectra.shared_values().sigma.data(),
               *factors = method.factors ? method.factors->data() : nullptr;
  DoubleRow* gains = gains_.reserve(n);
  const double *inverse = spectra.shared_values().inverse.data(), per_unit = 1 / sigma_unit;
  DoubleRow residual, solution;
  for_lanes<double>(std::ssize(columns), [&, per_unit](auto at) WELLPOSED_INLINE_LAMBDA {
    using Doubles = NumbersOf<decltype(at)>;
    // Under a huge λ the squares of the factors would underflow, unless they are first raised.
    const Doubles setting = at(settings), raise = 1 + setting;
    Doubles rho = at(powers[n]), xi{};
    for (Index i = 0; i < n; ++i) {
      const auto [f, g] =
          factors ? FilterShares<Doubles>{Doubles{} + factors[i], Doubles{} + (1 - factors[i])}
                  : filter_shares(filter, setting, i, at(filter_power(filter, sigma[i])));
      const Doubles gain = f * inverse[i], raised = gain * raise;
      rho += g * g * at(powers[i]);
      xi += raised * raised * at(powers[i]);
      at(gains[i]) = gain * per_unit;
    }
    at(residual) = square_root(rho);
    at(solution) = square_root(xi) / raise;
  });

  for (Index lane = 0; const Index j : columns) {
    reports[j].residual_norm = residual[lane] * spectra.data_unit(j);
    reports[j].solution_norm = solution[lane++] * spectra.data_unit(j) / sigma_unit;
    require_solvable(std::isfinite(reports[j].solution_norm),
                     "the solution overflows; rescale A or b");
  }
  return gains;
}

#define INSTANTIATE(T) template void BlockFilter::apply(const FilterChoice&, T*, Index, Report*);
WELLPOSED_FOR_DOUBLE_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
