// Filtering in a basis that a fast transform supplies, where there may be millions of singular
// values in no order.
//
// The rules see them gathered into narrow bins, so that trying a parameter costs next to nothing.
// The chosen filter is then applied to each one exactly.
#pragma once

#include <cstdint>
#include <vector>

#include "choice/scene.hpp"
#include "solve/direct/filtering.hpp"

namespace wellposed::detail {

/// The way back to the data, for the rules that look at single data.
template <class T>
struct Synthesis {
  std::span<const Index> layout;
  /// Those of the coefficients, if the basis is made of waves.
  const Frequencies& frequencies;
  FunctionRef<DifferenceStatistics(Index column)> differences;
  /// The residual of a column, given its coefficients.
  FunctionRef<Vector<Complex>(Index column, const Vector<T>& coefficients)> residual;
  /// The diagonal of U diag(f) Uᴴ.
  FunctionRef<Vector<double>(const Vector<double>& f)> leverage;
};

/// A = U diag(a) Vᴴ and LᴴL = V diag(l)² Vᴴ, for orthonormal U and V.
template <class T>
class Diagonalized {
 public:
  /// The first three are those of a Diagonalization.
  Diagonalized(Vector<T> a, Vector<double> l, Vector<double> copies, double precision);

  const Vector<T>& diagonal() const { return a_; }

  /// The generalized singular value of each entry: 0 below the rank, and infinite where l is 0.
  const Vector<double>& gamma() const { return gamma_; }

  /// Replaces some columns of Uᴴb by Vᴴx. They begin at column `first` of their batch. `outside`
  /// has the norms of what U does not span, and the method's factors, if any, are one for each
  /// entry.
  void solve(Matrix<T>& coefficients, Index first, std::span<const double> outside,
             const FilterChoice& method, RuleContext context, const PerColumn& noise_std,
             const Synthesis<T>& synthesis, Report* reports) const;

 private:
  class Column;
  class Group;
  // In the place of a bin: for an entry below the rank, and for one in the null space of L.
  static constexpr std::int32_t lost = -1;
  static constexpr std::int32_t unpenalized = -2;

  /// Calls f(entry, the number that it stands for).
  template <class F>
  void for_entries(const F& f) const {
    for (Index e = 0; e < a_.size();) {
      for (const double count : copies_) f(e++, count);
    }
  }
  std::int32_t bin_by_sorting();
  std::int32_t bin_by_leading_bits();
  double kth_largest(double k) const;
  /// 1 − f for each entry, from that for each bin.
  Vector<double> spread(const Vector<double>& rejected) const;
  SceneCells scene_cells(const Synthesis<T>& synthesis) const;

  Vector<T> a_;
  Vector<double> copies_, gamma_;
  std::vector<std::int32_t> bin_;
  double nullity_ = 0, greatest_a_;
  std::unique_ptr<SingularValues> values_;
};

}  // namespace wellposed::detail
