// A problem in the basis that diagonalizes it: all that filters and rules need to know.
#pragma once

#include <array>

#include "core/scalars.hpp"
#include "core/simd.hpp"

namespace wellposed::detail {

/// Tikhonov's filter and the damped SVD's are both f = σᵖ / (σᵖ + λᵖ), with p = 2 and p = 1.
enum class Filter { tikhonov, damped, truncated };

/// xᵖ for the filter's p.
template <class Number>
Number filter_power(Filter filter, Number x) {
  return filter == Filter::damped ? x : x * x;
}

/// Singular values σᵢ, data powers |βᵢ|² and the power of the data outside the range of A.
///
/// They are held scaled so that σ₁ = 1 and the powers add up to 1. Hence nothing built on them can
/// overflow, or depend on the units of A and b.
class Spectrum {
 public:
  /// `sigma` is positive and descending. `data_count` is the m of the rules.
  Spectrum(std::span<const double> sigma, double data_count);

  template <class T>
  void set_data(const T* beta, double outside_norm);

  Index size() const { return size_; }
  double sigma(Index i) const { return sigma_[i]; }
  double smallest_sigma() const { return sigma_[size_ - 1]; }
  double power(Index i) const { return power_[i]; }
  double outside() const { return outside_; }
  double data_count() const { return data_count_; }
  /// The dimension of the space outside the range.
  double outside_count() const { return outside_count_; }

  double sigma_unit() const { return sigma_unit_; }
  double data_unit() const { return data_unit_; }

  /// A register's worth of the spectrum, filtered. Lanes past its end have zero count and power.
  struct Terms {
    Pack<double> f, g;  ///< The filter factors, and 1 − f free of cancellation.
    Pack<double> sigma, count, power;
  };

  /// The sums over the spectrum of the N values that `summands` returns for Terms.
  template <class Summands>
  auto sums(Filter filter, double lam, const Summands& summands) const {
    const double mu = filter_power(filter, lam);
    decltype(summands(Terms{})) totals{};
    for (Index i = 0; i < size_; i += lanes<double>) {
      const Pack<double> sigma = load(&sigma_[i]), d = filter_power(filter, sigma),
                         inverse = 1 / (d + mu);
      const auto terms =
          summands(Terms{d * inverse, mu * inverse, sigma, load(&count_[i]), load(&power_[i])});
      for (std::size_t k = 0; k < terms.size(); ++k) totals[k] += terms[k];
    }
    std::array<double, std::tuple_size_v<decltype(totals)>> result;
    for (std::size_t k = 0; k < result.size(); ++k) result[k] = sum_lanes<double>(totals[k]);
    return result;
  }

 private:
  Index size_;
  double data_count_, outside_count_, sigma_unit_, data_unit_ = 0, outside_ = 0;
  Vector<double> sigma_, count_, power_;
};

}  // namespace wellposed::detail
