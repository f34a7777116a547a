// One thread's work space for filtering. A block of columns passes through it while in cache.
#pragma once

#include "choice/lane_search.hpp"
#include "solve/direct/filtering.hpp"
#include "spectral/svd_data.hpp"
#include "wellposed/spectral/filters.hpp"

namespace wellposed::detail {

template <class T>
class BlockSolver final : public DataSpace {
 public:
  BlockSolver(const SvdData<T>& a, const DirectOptions<T>& options);

  /// Solves for as many columns of b, from `first`, as x has.
  void solve(const MatrixView<T>& b, Index first, const FilterChoice& method, MatrixOut<T> x,
             Report* reports);

  /// Finds the coefficients of b − A·prior for some columns.
  void load(const MatrixView<T>& b, Index first, Index width, bool with_differences = false);

  /// Builds and allocates now whatever the default rule would otherwise on first use.
  void reserve();

  /// The spectrum of one of the loaded columns, to which the DataSpace then refers.
  const Spectrum& select(Index column);

  /// Uᴴ(b − A·prior) for one of them, until it is filtered.
  auto coefficients(Index column) const { return coefficients_.col(column); }

  std::span<const Index> layout() const override { return options_.layout; }
  DifferenceStatistics differences() const override { return differences_[column_]; }
  const Vector<Complex>& residual(const Vector<double>& rejected) override;
  const Vector<double>& leverage_complement(const Vector<double>& rejected) override;

 private:
  auto U() const { return a_.U.leftCols(a_.columns_in_use()); }
  auto V() const { return a_.V.leftCols(a_.columns_in_use()); }
  /// The columns of U after those for the null space of L.
  const T* filtered_u() const { return a_.U.data() + a_.nullity * a_.U.rows(); }
  /// Whether it could find the coefficients and the norms without copying the columns.
  bool load_in_place();
  /// Finds what a rule needs for all the loaded columns, by matrix products and in the lanes.
  void look_ahead(const FilterChoice& method);
  void measure_outside(bool with_differences);
  void keep_outside();

  const SvdData<T>& a_;
  const DirectOptions<T>& options_;
  Spectrum spectrum_;
  Matrix<T> data_, coefficients_, prior_, prior_coefficients_;
  Vector<double> whole_, outside_;  // the norms of the data, and of their part outside the range
  std::vector<DifferenceStatistics> differences_;
  std::optional<MatrixView<T>> uncopied_;  // the columns, while data_ does not hold them
  Matrix<T> transposed_coefficients_;
  SpectrumBlock block_;
  Matrix<double> powers_, misfits_;
  bool data_is_outside_ = false;  // whether the part in the range has been taken from data_
  Index column_ = 0;

  /// A sum over the spectrum, and the 1 − fᵢ for which it holds.
  template <class S>
  struct Running {
    Vector<S> sum;
    Vector<double> rejected;
    bool is_begun = false;
  };
  Running<Complex> residual_;
  Running<double> leverage_complement_;
  Vector<double> least_complement_;
};

}  // namespace wellposed::detail
