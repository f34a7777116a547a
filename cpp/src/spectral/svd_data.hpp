#pragma once

#include <optional>

#include "core/scratch.hpp"
#include "linalg/dense.hpp"
#include "linalg/parities.hpp"
#include "operators/weighting.hpp"
#include "spectral/singular_values.hpp"
#include "spectral/symmetry.hpp"
#include "wellposed/spectral/factorization.hpp"

namespace wellposed::detail {

/// The contents of a Factorization.
///
/// With a penalty L, the first `nullity` columns of V span its null space and are never filtered.
/// Then AV = U diag(1, …, 1, s), and LV has orthonormal columns after those first ones.
template <class T>
struct SvdData {
  Matrix<T> U;
  Vector<double> s;
  Matrix<T> V;
  Index rank = 0;  ///< How many of the s are in use.
  Index nullity = 0;
  Matrix<T> Z = {};       ///< AᴴU, kept only with a penalty: without one it is V diag(s).
  bool is_rough = false;  ///< Then U is orthonormal only to single precision.

  // These are set by `finished`. The parities are those of the columns in use.
  std::shared_ptr<const SingularValues> values = {};
  std::optional<Parities> u_parities = {}, v_parities = {};

  std::shared_ptr<const Weighting> weighting = {};  ///< That of A, if it is known to have one.

  Spare lone_solver = {};  ///< Its work space would take longer to set up than a small solve.

  /// Set if the data are to choose the penalty. The factors are then those of A alone.
  std::shared_ptr<Once> priors = {};

  Index columns_in_use() const { return nullity + rank; }
};

template <class T>
std::shared_ptr<const SvdData<T>> finished(SvdData<T> factors);

/// The factorization of A, with the penalty L unless that is null.
template <class T>
std::shared_ptr<const SvdData<T>> factors_of(const MatrixView<T>& a, const Operator<T>* l,
                                             const FactorOptions& options,
                                             std::shared_ptr<const Weighting> weighting = {});

/// Throws TooLarge unless there is memory for the SVD of such a matrix.
void require_svd_memory(Index rows, Index cols, Index entry_bytes);

/// Whether the SVD of an m × n matrix is likely to beat an iterative method, which must run once
/// for each column of b.
bool affords_svd(Index rows, Index cols, Index columns, bool is_dense);

/// Singular values up to this fraction of the largest cannot be told from rounding error.
double rank_tolerance(Index rows, Index cols, double precision = 0);

/// How many of the descending values `s` exceed `floor`.
inline Index count_above(const Vector<double>& s, double floor) {
  return (s.array() > floor).count();
}

/// The SVD by the fastest route that suits the matrix. Singular values up to `noise` do not count
/// towards the rank.
template <class T>
SvdData<T> truncated_svd(const MatrixView<T>& a, const FactorOptions& options, double noise = 0);

/// The same, but only if A has a low rank or splits into halves. Otherwise it sets `symmetry`.
std::optional<SvdData<double>> cheap_svd(const MatrixView<double>& a, double precision,
                                         Symmetry& symmetry);

template <class T>
SvdData<T> general_form(const MatrixView<T>& a, const Operator<T>& l, const FactorOptions& options);

}  // namespace wellposed::detail
