// The priors among which an automatic penalty chooses, for one A.
//
// In the basis that diagonalizes it, each says that βᵢ ~ N(0, η²/gᵢ), where gᵢ = λ²/(dᵢ² + λ²) is
// the share that Tikhonov's filter rejects. With S = Σ gᵢ|βᵢ|² + the power outside that basis,
//
//     log likelihood = ½ Σ log gᵢ − S/2η² − m log η,    expected ‖error‖² = η²·risk(λ).
//
// The score is the first less half the logarithm of the second, at the best λ, and at η² = S/m if η
// is not given. By likelihood alone, a prior that the data cannot rule out would now and then give
// several hundred times the error.
#pragma once

#include "linalg/tile_product.hpp"
#include "operators/priors.hpp"
#include "spectral/prior_factors.hpp"

namespace wellposed::detail {

/// What the score needs of one prior, on its grid of λ.
struct PriorGrid {
  /// `lengths` has the ‖wᵢ‖² of the directions in x, and `unseen` the variance outside their span.
  PriorGrid(Vector<double> values, const Vector<double>& lengths, double unseen, bool spans_data);

  Vector<double> d, lam;  ///< In units of σ₁.
  FloatTable rejected;    ///< The gᵢ with one λ in each row, and then a column of ones.
  Vector<double> log_volume, log_risk;  ///< Σ log gᵢ, and log risk(λ)
};

/// All the priors, as the leading terms of the SVD of A see them. Threads share it.
template <class T>
struct PriorFamily {
  PriorFamily(const SvdData<T>& a, Index leading);

  /// One of `signal_priors`.
  struct Challenger {
    PriorFactors<T> factors;
    PriorGrid grid;
  };

  Index terms;
  std::vector<PriorGrid> incumbents;  ///< For `incumbent_smoothness`.
  std::vector<Challenger> challengers;
};

/// What an undecided factorization of rank 1 or more has set up. Each part is made on first use.
///
/// Far beyond the terms that stand above the noise, every prior says the same. So the priors are
/// scored on some leading terms alone, and only a winner gets a factorization with all of them.
template <class T>
class PriorSetUp {
 public:
  static const PriorSetUp& of(const SvdData<T>& a) { return a.priors->template get<PriorSetUp>(a); }

  explicit PriorSetUp(const SvdData<T>& a) : a_(a) {}

  /// For a column of which the default rule with L = I has fitted so many terms.
  const PriorFamily<T>& family(double fitted_count) const;

  /// For one of `signal_priors`, and any family.
  const SvdData<T>& factorization(int number, const PriorFamily<T>& scored) const;

 private:
  const SvdData<T>& a_;
  Once families_[std::numeric_limits<int>::digits];  // each has twice the terms of the one before
  Once factorizations_[std::size(signal_priors)];
};

/// Scores the priors for a tile of columns. It belongs to one thread.
template <class T>
class PriorJudge {
 public:
  /// `data` counts those that are not missing.
  PriorJudge(double data, bool needs_markov) : data_(data), needs_markov_(needs_markov) {}

  struct Tile {
    /// Uᴴb. Unless it is a lone column, it has a whole tile of columns.
    MatrixView<T> coefficients;
    Index columns;
    DoubleRow unit;     ///< ‖b‖
    DoubleRow outside;  ///< The share of ‖b‖² outside the range of A.
    DoubleRow noise;    ///< η, or unknown.
  };

  /// For each column, the number of the challenger that wins, or −1 if none does.
  void choose(const PriorFamily<T>& family, const Tile& tile, int* winners);

 private:
  /// Leaves in `powers_` the |βᵢ|²/‖b‖², and returns their sum. βᵢ is column i of `rows`.
  DoubleRow take_powers(const Tile& tile, const MatrixView<T>& rows);
  /// The best on the grid, for those powers and so much outside them.
  FloatRow score(const PriorGrid& grid, Index columns, const DoubleRow& outside);

  double data_;
  bool needs_markov_;
  Matrix<T> turned_;
  TileRows<float> powers_, sums_;
  FloatRow per_log_, per_sum_;  // the factors of log S and of S in the score
};

}  // namespace wellposed::detail
