// A problem in the basis that diagonalizes it: all that filters and rules need to know.
//
// That is the singular values σᵢ, the data's powers |βᵢ|², and their power outside the range of A.
// They are held scaled so that σ₁ = 1 and the powers add up to 1. Hence nothing built on them can
// overflow, or depend on the units of A and b.
#pragma once

#include <array>

#include "choice/constants.hpp"
#include "choice/own_values.hpp"
#include "choice/tables.hpp"

namespace wellposed::detail {

/// That of one column, for a rule that takes a closer look at it. Spectra makes it.
class Spectrum {
 public:
  const SingularValues& values() const { return *values_; }
  const RuleTables& tables() const { return values_->tables<RuleTables>(); }
  const RuleContext& context() const { return *context_; }

  Index size() const { return values_->size; }
  double sigma(Index i) const { return values_->sigma[i]; }
  double smallest_sigma() const { return sigma(size() - 1); }
  double sigma_unit() const { return values_->unit; }
  bool is_well_conditioned() const { return smallest_sigma() > well_conditioned_sigma; }
  double count(Index i) const { return values_->count[i]; }
  /// The dimension of the space outside the range.
  double outside_count() const { return outside_count_; }

  double power(Index i) const { return power_[i]; }
  double outside() const { return outside_; }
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
  friend class Spectra;

  template <class Summands>
  WELLPOSED_INLINE auto sum_terms(Filter filter, double mu, const Summands& summands) const {
    constexpr Index width = lanes<double>;
    const double* sigma = values().sigma.data();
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
            load(values().sigma.data() + i),
            load(values().count.data() + i),
            load(power_.data() + i),
            i};
  }

  template <class Packs>
  WELLPOSED_INLINE static void add_terms(const Packs& terms, Packs& totals) {
    for (std::size_t k = 0; k < terms.size(); ++k) totals[k] += terms[k];
  }

  const SingularValues* values_ = nullptr;
  const RuleContext* context_ = nullptr;
  double data_unit_ = 0, outside_ = 0, outside_count_ = 0;
  Vector<double> power_;
};

/// Those of a block of columns, in tiles. It belongs to one thread.
class Spectra {
 public:
  /// For columns that share their singular values, which must outlive it.
  Spectra(const SingularValues& values, const RuleContext& context)
      : shared_(&values),
        context_(context),
        outside_count_(std::max(0.0, context.data - context.nullity - values.total_count)) {}

  /// For columns that have their own. The caller fills in `own`, which must outlive it.
  explicit Spectra(const OwnValues& own) : own_(&own), context_{} {}
  void set_context(const RuleContext& context) { context_ = context; }

  const RuleContext& context() const { return context_; }
  Index size() const { return own_ ? own_->size() : shared_->size; }

  /// Then the rules look up in tables what they otherwise compute in the lanes.
  bool shares_values() const { return shared_ != nullptr; }
  const SingularValues& shared_values() const { return *shared_; }
  const RuleTables& tables() const { return shared_->tables<RuleTables>(); }
  const OwnValues& own_values() const { return *own_; }

  // As for a Spectrum.
  double sigma_unit(Index column) const { return own_ ? own_->unit(column) : shared_->unit; }
  double smallest_sigma(Index column) const {
    return own_ ? own_->smallest_sigma(column) : shared_->sigma[size() - 1];
  }
  bool is_well_conditioned(Index column) const {
    return smallest_sigma(column) > well_conditioned_sigma;
  }
  double outside_count(Index column) const {
    return own_ ? own_->outside_count(column) : outside_count_;
  }

  /// What the rounded σ have been divided by, for a tile.
  DoubleRow centres(Queue columns) const;

  /// Calls f with the ExactLanes of a tile.
  template <class F>
  void with_exact(Queue columns, const F& f) const {
    if (own_) return f(own_->exact(columns));
    f(ExactLanes<double>{shared_->sigma.data(), shared_->count.data(), shared_->total_count,
                         outside_count_});
  }

  /// Calls f with its RoundedLanes.
  template <class F>
  void with_rounded(Queue columns, const F& f) const {
    if (own_) return f(own_->rounded(columns));
    f(shared_lanes());
  }

  /// βᵢ of column j is beta[j + i·stride]. `outside` has the norm outside the range for each.
  template <class T>
  void set_data(const T* beta, Index stride, std::span<const double> outside);

  Index columns() const { return std::ssize(all_); }
  Queue all() const { return all_; }

  /// A row for each entry, and a last one for the power outside the range.
  const TiledMatrix<double>& powers() const { return powers_; }
  const TiledMatrix<float>& rounded_powers() const { return rounded_powers_; }
  double outside(Index column) const { return powers_(size(), column); }
  double data_unit(Index column) const { return units_(0, column); }

  /// It lasts until the next call.
  const Spectrum& select(Index column) const;

 private:
  void normalize(Queue columns);
  RoundedLanes<float> shared_lanes() const;

  const SingularValues* shared_ = nullptr;
  const OwnValues* own_ = nullptr;
  RuleContext context_;
  double outside_count_ = 0;
  std::vector<Index> all_;
  TiledMatrix<double> powers_, units_;
  TiledMatrix<float> rounded_powers_;
  mutable Spectrum selected_;
};

}  // namespace wellposed::detail
