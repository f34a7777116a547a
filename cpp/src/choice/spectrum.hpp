// A problem in the basis that diagonalizes it: all that filters and rules need to know.
#pragma once

#include <array>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>

#include "choice/difference_statistics.hpp"
#include "core/scalars.hpp"
#include "core/simd.hpp"
#include "spectral/filter.hpp"
#include "spectral/singular_values.hpp"

namespace wellposed::detail {

struct ColourTables;
struct RuleContext;
struct PicardTables;
struct Workspace;

/// Tikhonov's filter at each λ of the searches' grid. A criterion on the whole grid is then one
/// matrix product, with no divisions.
struct FilterGrid {
  Matrix<double> residual_share;     ///< (1 − fᵢ)², with one λ in each row.
  Vector<double> rejected, squares;  ///< Σ(1 − fᵢ) and Σfᵢ²
};

/// What the rules tabulate once for given singular values, each part on first use.
class RuleTables {
 public:
  explicit RuleTables(const SingularValues& values) : values_(values) {}

  const PicardTables& picard() const;
  std::shared_ptr<const ColourTables> colour(const RuleContext& context) const;
  const FilterGrid& tikhonov_grid() const;

 private:
  const SingularValues& values_;
  mutable std::once_flag picard_built_, grid_built_;
  mutable std::shared_ptr<const PicardTables> picard_;
  mutable FilterGrid grid_;
  mutable std::mutex colour_guard_;
  mutable std::shared_ptr<const ColourTables> colour_;
};

/// Tikhonov's λ, and the standard deviation of the noise that it suits.
struct Tuning {
  double lam, noise;
};

/// From the tuning for white noise, a stronger one if the data call for it as a picture. Both are
/// in the units that the spectrum was given in.
using ImageRetuning = std::function<std::optional<Tuning>(Tuning white)>;

/// What the rules need to know about the space of the data.
struct RuleContext {
  double data;              ///< m, without the missing data.
  double nullity = 0;       ///< Directions that are always fitted, like the null space of L.
  bool is_complex = false;  ///< Whether each datum holds two real numbers.
  bool has_prior = false;
  bool may_be_coloured = true;      ///< Whether the default rule is to look for coloured noise.
  double noise_ceiling = infinity;  ///< Coloured noise of a greater deviation cannot be.
  ImageRetuning scene = {};         ///< Set if the data are a blurred picture or volume.
  DifferenceStatistics differences =
      {};  ///< That of the data, for a spectrum that comes with no DataSpace.
};

/// Singular values σᵢ, data powers |βᵢ|² and the power of the data outside the range of A.
///
/// They are held scaled so that σ₁ = 1 and the powers add up to 1. Hence nothing built on them can
/// overflow, or depend on the units of A and b.
class Spectrum {
 public:
  /// `values` must outlive the spectrum.
  Spectrum(const SingularValues& values, const RuleContext& context);

  template <class T>
  void set_data(const T* beta, double outside_norm);

  Workspace& work() const { return *work_; }
  /// Builds and allocates now whatever a rule would otherwise on first use.
  void reserve() const;

  const SingularValues& values() const { return values_; }
  const RuleTables& tables() const { return tables_; }
  Index size() const { return values_.size; }
  double sigma(Index i) const { return values_.sigma[i]; }
  double smallest_sigma() const { return sigma(size() - 1); }
  /// Whether least squares amplifies noise at most ten times, so that x needs no regularization.
  bool is_well_conditioned() const { return smallest_sigma() > well_conditioned_sigma; }
  static constexpr double well_conditioned_sigma = 0.1;
  double count(Index i) const { return values_.count[i]; }
  const Vector<double>& powers() const { return power_; }
  double power(Index i) const { return power_[i]; }
  double outside() const { return outside_; }

  const RuleContext& context() const { return context_; }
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
    WELLPOSED_INLINE Pack<double> of(const Vector<double>& array) const {
      return load(array.data() + at);
    }
  };

  /// The sums over the spectrum of the N values that `summands` returns for Terms.
  template <class Summands>
  auto sums(Filter filter, double lam, const Summands& summands) const {
    return vectorized([&] { return sum_terms(filter, filter_power(filter, lam), summands); });
  }

 private:
  template <class Summands>
  WELLPOSED_INLINE auto sum_terms(Filter filter, double mu, const Summands& summands) const {
    constexpr Index width = lanes<double>;
    const double* sigma = values_.sigma.data();
    decltype(summands(Terms{})) totals{};
    // Division is the slow step, and the reciprocal of a product gives those of both its factors,
    // as long as that product is in range.
    const bool can_pair = 1e-150 < mu && mu < 1e150;
    Index i = 0;
    for (; can_pair && i + width < size(); i += 2 * width) {
      const Pack<double> d = filter_power(filter, load(sigma + i));
      const Pack<double> e = filter_power(filter, load(sigma + i + width));
      const Pack<double> both = 1 / ((d + mu) * (e + mu));
      add_terms(summands(terms_at(i, d, mu, both * (e + mu))), totals);
      add_terms(summands(terms_at(i + width, e, mu, both * (d + mu))), totals);
    }
    for (; i < size(); i += width) {
      const Pack<double> d = filter_power(filter, load(sigma + i));
      add_terms(summands(terms_at(i, d, mu, 1 / (d + mu))), totals);
    }
    std::array<double, std::tuple_size_v<decltype(totals)>> result;
    for (std::size_t k = 0; k < result.size(); ++k) result[k] = sum_lanes<double>(totals[k]);
    return result;
  }

  /// For d = σᵖ, μ = λᵖ and the reciprocal of their sum.
  WELLPOSED_INLINE Terms terms_at(Index i, Pack<double> d, double mu, Pack<double> inverse) const {
    return {d * inverse,
            mu * inverse,
            load(values_.sigma.data() + i),
            load(values_.count.data() + i),
            load(power_.data() + i),
            i};
  }

  template <class Packs>
  WELLPOSED_INLINE static void add_terms(const Packs& terms, Packs& totals) {
    for (std::size_t k = 0; k < terms.size(); ++k) totals[k] += terms[k];
  }

  const SingularValues& values_;
  const RuleTables& tables_;
  RuleContext context_;
  double outside_count_, data_unit_ = 0, outside_ = 0;
  Vector<double> power_;
  std::shared_ptr<Workspace> work_;
};

/// What the rules that look at single data need beyond the spectrum. `rejected` holds the 1 − fᵢ,
/// and may be padded.
class DataSpace {
 public:
  virtual ~DataSpace() = default;

  /// The shape of b, if it is an image.
  virtual std::span<const Index> layout() const = 0;

  virtual DifferenceStatistics differences() const = 0;

  /// b − Ax
  virtual const Vector<Complex>& residual(const Vector<double>& rejected) = 0;

  /// 1 − Hᵢᵢ, where H is the matrix that maps b to Ax.
  virtual const Vector<double>& leverage_complement(const Vector<double>& rejected) = 0;
};

}  // namespace wellposed::detail
