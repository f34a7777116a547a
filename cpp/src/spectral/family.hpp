// The solutions that one filter gives on one spectrum, as its parameter varies. Rules are written
// once against this class, for λ and for k alike.
#pragma once

#include <vector>

#include "core/search.hpp"
#include "spectral/spectrum.hpp"

namespace wellposed::detail {

/// How a solution fits the data.
struct Fit {
  double rho;      ///< ‖Ax − b‖²
  double freedom;  ///< m − Σfᵢ
};

/// Parameters are in the spectrum's scaled units. An Edge::low result is the weakest
/// regularization, and Edge::high the strongest, whichever way the parameter runs.
class Family {
 public:
  Family(Filter filter, const Spectrum& spectrum);

  const Spectrum& spectrum() const { return spectrum_; }
  bool is_discrete() const { return filter_ == Filter::truncated; }

  Fit fit(double parameter) const {
    if (is_discrete()) return truncations_[static_cast<std::size_t>(parameter)];
    const auto [rho, rejected] = spectrum_.sums(filter_, parameter, [](const Spectrum::Terms& t) {
      return std::array{t.g * t.g * t.power, t.g * t.count};
    });
    return {rho + spectrum_.outside(), rejected + spectrum_.outside_count()};
  }

  double weakest() const;
  double strongest() const;

  Found minimize(Curve criterion) const;

  /// The strongest regularization at which `excess`, which grows with it, is at most zero.
  Found solve(Curve excess) const;

 private:
  Filter filter_;
  const Spectrum& spectrum_;
  std::vector<Fit> truncations_;
};

}  // namespace wellposed::detail
