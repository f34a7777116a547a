// One thread's work space for filtering on a factorization.
//
// A block of columns is read once, and becomes its coefficients. Those stay in cache while the rule
// and the filter work on them, and then x is written once.
#pragma once

#include "linalg/folded_product.hpp"
#include "solve/direct/filtering.hpp"
#include "spectral/svd_data.hpp"
#include "wellposed/spectral/filters.hpp"

namespace wellposed::detail {

template <class T>
class BlockSolver final : public DataSpace {
 public:
  BlockSolver(const SvdData<T>& a, const DirectOptions<T>& options);

  /// Takes other options, unless they need another solver. It returns whether it did.
  bool adopt(const DirectOptions<T>& options);

  /// How many columns a block should have.
  static Index best_width(const SvdData<T>& a);

  /// Solves for as many columns of b, from `first`, as x has.
  void solve(const MatrixView<T>& b, Index first, const FilterChoice& method, MatrixOut<T> x,
             Report* reports);

  /// Finds the spectra of b − A·prior for some columns. b must outlive their use.
  void load(const MatrixView<T>& b, Index first, Index width, bool with_differences = false);

  /// Builds and allocates now whatever a rule would otherwise on first use, for the loaded column.
  void reserve();

  const Spectra& spectra() const { return filter_.spectra; }
  Chooser& chooser() { return filter_.chooser; }

  /// Uᴴ(b − A·prior) for each column, until it is filtered.
  MatrixView<T> all_coefficients() const {
    return {coefficients_, a_.columns_in_use(), data_->cols(), stride_, 1};
  }

  Sampling sampling(Index) const override { return {options_->layout, a_.weighting.get()}; }
  DifferenceStatistics differences(Index column) const override { return differences_[column]; }
  const Vector<Complex>& residual(Index column, const Vector<double>& rejected) override;
  const Vector<double>& leverage_complement(const Vector<double>& rejected) override;

 private:
  auto U() const { return a_.U.leftCols(a_.columns_in_use()); }
  auto V() const { return a_.V.leftCols(a_.columns_in_use()); }
  /// The columns of U after those for the null space of L.
  const T* filtered_u() const { return a_.U.data() + a_.nullity * a_.U.rows(); }

  void load_lone(bool with_differences);
  void load_panel(Index first, bool with_differences, Upcoming next);
  /// As `project_panel`, for any data.
  DoubleRow project_tile(const MatrixView<T>& columns, T* panel, T* beta, Upcoming next);
  /// From the norms of some columns' coefficients, which `outside_` holds on entry.
  void measure_outside(Index first, Index count);
  /// x = V times the coefficients.
  void expand(MatrixOut<T> x);
  void subtract_prior(Index first);
  /// Row j of the result is basisᴴ times column j.
  void project(Columns<T> basis, const MatrixView<T>& columns, MatrixOut<T> result) const;
  /// Leaves in `outside_part_` what U does not span of some columns. For a residual, the prior has
  /// been taken off the coefficients by then.
  void form_outside(Index first, Index width, bool is_for_residual);

  const SvdData<T>& a_;
  const DirectOptions<T>* options_;
  BlockFilter filter_;
  std::optional<MatrixView<T>> data_;  // the loaded columns
  /// A lone b goes by products with vectors. A batch never does, even for a last block of one, so
  /// that rounding does not depend on how it is divided.
  bool is_lone_ = false;
  TileRows<double> panel_rows_, coefficient_rows_;
  Expansion expansion_;
  FoldedProducts folded_;
  // Coefficient i of column j is at j + i·stride, as the lanes want it.
  T* coefficients_ = nullptr;
  Index stride_ = 0;
  Matrix<T> prior_coefficients_;  // with a row for each prior
  Matrix<T> outside_part_, in_range_;
  Vector<double> whole_, outside_;  // the norms of the data, and of their part outside the range
  std::vector<DifferenceStatistics> differences_;

  /// A sum over the spectrum, and the 1 − fᵢ for which it holds.
  template <class S>
  struct Running {
    Vector<S> sum, factors;
    Vector<double> rejected;
    bool is_begun = false;
  };
  Running<T> residual_;
  Index residual_column_ = -1;
  Vector<Complex> complex_residual_;
  Running<double> leverage_complement_;
  Vector<double> least_complement_, greatest_complement_;  // with every term kept, and with none
  // Whether the last residual was found from b and so many terms of U, and not by a running sum.
  bool is_quick_look_ = false;
  Index quick_terms_ = 0;
  Matrix<T> quick_residual_;
  Vector<T> quick_factors_;
};

}  // namespace wellposed::detail
