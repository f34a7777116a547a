// A problem in the basis that diagonalizes it: all that filters and rules need to know.
#pragma once

#include <array>
#include <memory>
#include <mutex>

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

class PicardModels;

/// The half of a spectrum that does not depend on b. Threads share it.
///
/// The arrays are padded to whole registers with entries that count for nothing.
struct SingularValues {
  /// `values` are positive and descending. Empty counts or gains are all 1.
  explicit SingularValues(std::span<const double> values, std::span<const double> counts = {},
                          std::span<const double> gains = {});

  /// Built on first use.
  const PicardModels& picard_models() const;

  Index size;
  double unit;            ///< σ₁
  Vector<double> sigma;   ///< σᵢ / σ₁
  Vector<double> count;   ///< How many singular values each entry stands for.
  Vector<double> weight;  ///< ‖vᵢ‖²/σᵢ², up to a factor: what a unit of βᵢ² adds to ‖x‖².
  double total_count;

 private:
  mutable std::once_flag built_;
  mutable std::shared_ptr<const PicardModels> models_;
};

/// What the rules need to know about the space of the data.
struct DataCount {
  double data;              ///< m, without the missing data.
  double nullity = 0;       ///< Directions that are always fitted, like the null space of L.
  bool is_complex = false;  ///< Whether each datum holds two real numbers.
  bool has_prior = false;
};

/// Singular values σᵢ, data powers |βᵢ|² and the power of the data outside the range of A.
///
/// They are held scaled so that σ₁ = 1 and the powers add up to 1. Hence nothing built on them can
/// overflow, or depend on the units of A and b.
class Spectrum {
 public:
  /// `values` must outlive the spectrum.
  Spectrum(const SingularValues& values, const DataCount& counts);

  template <class T>
  void set_data(const T* beta, double outside_norm);

  const SingularValues& values() const { return values_; }
  Index size() const { return values_.size; }
  double sigma(Index i) const { return values_.sigma[i]; }
  double smallest_sigma() const { return sigma(size() - 1); }
  double count(Index i) const { return values_.count[i]; }
  const Vector<double>& powers() const { return power_; }
  double power(Index i) const { return power_[i]; }
  double outside() const { return outside_; }

  const DataCount& counts() const { return counts_; }
  /// The dimension of the space outside the range.
  double outside_count() const { return outside_count_; }

  double sigma_unit() const { return values_.unit; }
  double data_unit() const { return data_unit_; }

  /// A register's worth of the spectrum, filtered.
  struct Terms {
    Pack<double> f, g;  ///< The filter factors, and 1 − f free of cancellation.
    Pack<double> sigma, count, power;
    Index at;

    /// The same entries of another padded array.
    Pack<double> of(const Vector<double>& array) const { return load(array.data() + at); }
  };

  /// The sums over the spectrum of the N values that `summands` returns for Terms.
  template <class Summands>
  auto sums(Filter filter, double lam, const Summands& summands) const {
    const double mu = filter_power(filter, lam);
    decltype(summands(Terms{})) totals{};
    for (Index i = 0; i < size(); i += lanes<double>) {
      const Pack<double> s = load(values_.sigma.data() + i), d = filter_power(filter, s),
                         inverse = 1 / (d + mu);
      const auto terms =
          summands(Terms{d * inverse, mu * inverse, s, load(values_.count.data() + i),
                         load(power_.data() + i), i});
      for (std::size_t k = 0; k < terms.size(); ++k) totals[k] += terms[k];
    }
    std::array<double, std::tuple_size_v<decltype(totals)>> result;
    for (std::size_t k = 0; k < result.size(); ++k) result[k] = sum_lanes<double>(totals[k]);
    return result;
  }

 private:
  const SingularValues& values_;
  DataCount counts_;
  double outside_count_, data_unit_ = 0, outside_ = 0;
  Vector<double> power_;
};

/// What the rules that look at single data need beyond the spectrum. `rejected` holds the 1 − fᵢ.
class DataSpace {
 public:
  virtual ~DataSpace() = default;

  /// The shape of b, if it is an image.
  virtual std::span<const Index> layout() const = 0;

  /// b − Ax
  virtual const Vector<Complex>& residual(const Vector<double>& rejected) = 0;

  /// 1 − Hᵢᵢ, where H is the matrix that maps b to Ax.
  virtual const Vector<double>& freedom(const Vector<double>& rejected) = 0;
};

}  // namespace wellposed::detail
