// The solutions that one filter gives on one spectrum, as its parameter varies. Rules are written
// once against this class, for λ and for k alike.
#pragma once

#include <vector>

#include "choice/rules.hpp"
#include "choice/spectrum.hpp"
#include "core/search.hpp"

namespace wellposed::detail {

/// Parameters are in the spectrum's scaled units, and k counts its entries. An Edge::low result is
/// the weakest regularization, and Edge::high the strongest, whichever way the parameter runs.
class FilterPath {
 public:
  /// A factor this far beyond a singular value, λ has moved Tikhonov's filter to within 1e-4 of its
  /// limit.
  static constexpr double reach = 100;

  /// Work space, which the next path may use again.
  struct Work {
    std::vector<Fit> truncations;
    std::vector<Step> curve;
  };

  FilterPath(Filter filter, const Spectrum& spectrum, Work& work);

  const Spectrum& spectrum() const { return spectrum_; }
  Filter filter() const { return filter_; }
  bool is_discrete() const { return filter_ == Filter::truncated; }

  Fit fit(double parameter) const {
    if (is_discrete()) return truncations_[static_cast<Index>(parameter)];
    const auto [rho, rejected, squares] =
        spectrum_.sums(filter_, parameter, [](const Spectrum::Terms& t) {
          return std::array{t.g * t.g * t.power, t.g * t.count, t.f * t.f * t.count};
        });
    return whole({rho, rejected, squares});
  }

  /// The 1 − fᵢ.
  Vector<double> rejected(double parameter) const;
  double rejected(double parameter, Index i) const {
    if (is_discrete()) return static_cast<double>(i) < parameter ? 0 : 1;
    const double mu = filter_power(filter_, parameter);
    return mu / (filter_power(filter_, spectrum_.sigma(i)) + mu);
  }

  /// As Spectrum::sums, for a filter that is not discrete.
  template <class Summands>
  auto sums(double lam, const Summands& summands) const {
    return spectrum_.sums(filter_, lam, summands);
  }

  /// For a discrete filter, the residual and solution norms at each k.
  std::span<const Step> norms() const { return curve_; }

  /// The parameters beyond which the solution does not change.
  double weakest() const;
  double strongest() const;

  /// If the searches' grid is known to be lowest at an edge, the search goes on from there.
  Found minimize(Curve criterion, Edge lowest_edge = Edge::none) const;

  /// For a criterion that rises from the weakest λ: its minimum beyond the top of that rise.
  Found minimize_past_rise(Curve criterion) const;

  /// The strongest regularization at which `excess` is at most zero.
  Found solve(Curve excess, Goal goal) const;

 private:
  /// As far as a search may widen its range.
  Range limits() const { return {weakest(), std::sqrt(strongest())}; }

  /// Adds what lies outside the spectrum to the sums over it.
  Fit whole(const Fit& sums) const {
    return {sums.rho + spectrum_.outside(), sums.residual_dof + spectrum_.outside_count(),
            sums.squares + spectrum_.context().nullity};
  }

  Filter filter_;
  const Spectrum& spectrum_;
  std::vector<Fit>& truncations_;
  std::vector<Step>& curve_;
};

}  // namespace wellposed::detail
