#include "solve/direct/block_solver.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "choice/choose.hpp"
#include "choice/workspace.hpp"
#include "core/batch.hpp"
#include "core/copy.hpp"
#include "linalg/matrix_product.hpp"

namespace wellposed::detail {
namespace {

/// So many columns repay working on them together.
constexpr Index fewest_in_block = 8;

/// Subtraction leaves about nine digits of a share of the data's power down to this.
constexpr double least_safe_share = 3e-7;

/// A leverage Hᵢᵢ this near to 1 is 1 but for the rounding errors in U.
constexpr double leverage_error = 1e-12;

/// Brings sum = base + Σ rejectedᵢ·term(i, ·) up to date. A search over k adds one term at a time.
/// Taking terms away would cancel, so then the sum starts afresh.
template <class Running, class Base, class Term>
const auto& update(Running& running, VectorIn<double> rejected, const Base& base,
                   const Term& term) {
  if (!std::exchange(running.is_begun, true) ||
      (rejected.array() < running.rejected.array()).any()) {
    running.sum = base;
    running.rejected.setZero(rejected.size());
  }
  for (Index i = 0; i < rejected.size(); ++i) {
    const double more = rejected[i] - running.rejected[i];
    if (more <= 0) continue;
    vectorized([=, sum = running.sum.data(), rows = running.sum.size()] {
      for (Index row = 0; row < rows; ++row) sum[row] += more * term(i, row);
    });
  }
  running.rejected = rejected;
  return running.sum;
}

}  // namespace

template <class T>
BlockSolver<T>::BlockSolver(const SvdData<T>& a, const DirectOptions<T>& options)
    : a_(a),
      options_(options),
      spectrum_(*a.values,
                {static_cast<double>(a.U.rows() - options.missing), static_cast<double>(a.nullity),
                 is_complex<T>, options.prior.size() > 0}) {}

template <class T>
void BlockSolver<T>::solve(const MatrixView<T>& b, Index first, const FilterChoice& method,
                           MatrixOut<T> x, Report* reports) {
  load(b, first, x.cols(), method.uses_default() || options_.layout.size() > 1);
  look_ahead(method);
  for (Index j = 0; j < x.cols(); ++j) {
    spectrum_.work().found_lam = block_.lam.size() > 0 ? block_.lam[j] : unknown;
    spectrum_.work().misfits = misfits_.size() > 0 ? misfits_.col(j).data() : nullptr;
    reports[j] = apply_filter(method, first + j, options_.noise_std[first + j], select(j), this,
                              coefficients_.col(j).data() + a_.nullity);
  }
  serial_gemm<T>(1, Op::none, V(), coefficients_, 0, x);
  if (options_.prior.size() > 0) x += prior_;
}

template <class T>
void BlockSolver<T>::load(const MatrixView<T>& b, Index first, Index width, bool with_differences) {
  uncopied_.emplace(b.middleCols(first, width));
  data_is_outside_ = false;
  if (with_differences || !load_in_place()) {
    copy_columns(b, first, width, data_);
    uncopied_.reset();
    coefficients_.resize(a_.columns_in_use(), width);
    serial_gemm<T>(1, Op::adjoint, U(), data_, 0, coefficients_);
    whole_.resize(width);
    for (Index j = 0; j < width; ++j) whole_[j] = norm(data_.col(j));
  }
  measure_outside(with_differences);
  if (options_.prior.size() == 0) return;

  keep_outside();
  prior_.resize(a_.V.rows(), width);
  for (Index j = 0; j < width; ++j) prior_.col(j) = column_for(options_.prior, first + j);
  if (a_.Z.size() > 0) {
    return serial_gemm<T>(-1, Op::adjoint, a_.Z.leftCols(a_.columns_in_use()), prior_, 1,
                          coefficients_);
  }
  prior_coefficients_.resize(a_.rank, width);
  serial_gemm<T>(1, Op::adjoint, V(), prior_, 0, prior_coefficients_);
  coefficients_ -= a_.s.head(a_.rank).asDiagonal() * prior_coefficients_;
}

template <class T>
void BlockSolver<T>::reserve() {
  select(0).reserve();
  const Vector<double> none = Vector<double>::Zero(a_.rank);
  residual(none);
  leverage_complement(none);
}

// In a row-major batch the columns lie side by side already, as the lanes want them.
template <class T>
bool BlockSolver<T>::load_in_place() {
  if constexpr (is_complex<T>) {
    return false;
  } else {
    const MatrixView<T>& b = *uncopied_;
    if (b.colStride() != 1 || b.cols() < fewest_in_block || 2 * a_.columns_in_use() > b.rows()) {
      return false;
    }
    whole_.setZero(b.cols());
    vectorized([&, sums = whole_.data(), count = b.cols()] {
      constexpr Index rows_ahead = 6;  // a row is too short for the processor to fetch by itself
      for (Index i = 0; i < b.rows(); ++i) {
        const double* __restrict row = b.data() + i * b.rowStride();
        const double* later = b.data() + std::min(i + rows_ahead, b.rows() - 1) * b.rowStride();
        for (Index j = 0; j < count; j += lanes<T, cache_line_bytes>) __builtin_prefetch(later + j);
        for (Index j = 0; j < count; ++j) sums[j] += row[j] * row[j];
      }
    });
    if (!(least_safe_square < whole_.array() && whole_.array() < greatest_safe_square).all()) {
      return false;
    }
    whole_ = whole_.cwiseSqrt();
    transposed_coefficients_.resize(b.cols(), a_.columns_in_use());
    serial_product<T>(1, b.transposed(), false, U(), 0, transposed_coefficients_);
    copy_columns(MatrixView<T>(transposed_coefficients_).transposed(), 0, b.cols(), coefficients_);
    return true;
  }
}

template <class T>
void BlockSolver<T>::look_ahead(const FilterChoice& method) {
  const Index count = coefficients_.cols();
  const bool is_block = count >= fewest_in_block && a_.rank > 0;
  const bool in_lanes = is_block && method.filter == Filter::tikhonov && !method.factors &&
                        !method.parameter.value() && searches_in_lanes(method.parameter.rule());
  const bool with_models = is_block && method.uses_default();
  if (!in_lanes) block_.lam.resize(0);
  if (!with_models) misfits_.resize(0, 0);
  if (!in_lanes && !with_models) return;

  // The last column fills up the lanes.
  const Index padded = ceil_div(count, SpectrumBlock::lane_multiple) * SpectrumBlock::lane_multiple;
  powers_.resize(spectrum_.powers().size(), padded);
  block_.outside.resize(padded);
  for (Index j = 0; j < padded; ++j) {
    if (j < count) select(j);
    powers_.col(j) = spectrum_.powers();
    block_.outside[j] = spectrum_.outside();
  }
  if (in_lanes) {
    copy_columns(MatrixView<double>(powers_).transposed(), 0, powers_.rows(), block_.powers);
    return search_block(method.parameter.rule(), spectrum_, block_);
  }
  const Matrix<double>& shares = spectrum_.tables().picard().plausible.noise_share;
  misfits_.resize(shares.cols(), padded);
  serial_gemm<double>(1, Op::adjoint, shares, powers_, 0, misfits_);
}

/// ‖b‖² − ‖Uᴴb‖² saves a product, but cancels when little of b lies outside the range.
template <class T>
void BlockSolver<T>::measure_outside(bool with_differences) {
  differences_.assign(whole_.size(), {});
  outside_.setZero(whole_.size());
  bool cancels = false;
  for (Index j = 0; j < whole_.size(); ++j) {
    const double whole = whole_[j];
    require(std::isfinite(whole), "b contains NaN or Inf, or its norm overflows");
    if (with_differences)
      differences_[j] = DifferenceStatistics(data_.col(j).data(), data_.rows(), whole);
    if (whole == 0 || spectrum_.outside_count() == 0) continue;
    const double share = 1 - abs2(norm(coefficients_.col(j)) / whole);
    outside_[j] = whole * std::sqrt(std::max(share, 0.0));
    if (share < least_safe_share) cancels = true;
  }
  if (!cancels) return;
  keep_outside();
  for (Index j = 0; j < data_.cols(); ++j) outside_[j] = norm(data_.col(j));
}

/// Takes the part in the range from the data, for the columns that are not filtered yet.
template <class T>
void BlockSolver<T>::keep_outside() {
  if (data_is_outside_) return;
  data_is_outside_ = true;
  if (uncopied_) copy_columns(*uncopied_, 0, uncopied_->cols(), data_);
  if (spectrum_.outside_count() == 0) {
    data_.setZero();
  } else {
    serial_gemm<T>(-1, Op::none, U(), coefficients_, 1, data_);
  }
}

template <class T>
const Spectrum& BlockSolver<T>::select(Index column) {
  column_ = column;
  residual_.is_begun = false;
  spectrum_.set_data(coefficients_.col(column).data() + a_.nullity, outside_[column]);
  return spectrum_;
}

template <class T>
const Vector<Complex>& BlockSolver<T>::residual(const Vector<double>& rejected) {
  keep_outside();
  const T* beta = coefficients_.col(column_).data() + a_.nullity;
  const auto term = [beta, u = filtered_u(), m = a_.U.rows()](Index i, Index row) {
    return times(beta[i], u[i * m + row]);
  };
  return update(residual_, rejected.head(a_.rank), data_.col(column_).template cast<Complex>(),
                term);
}

template <class T>
const Vector<double>& BlockSolver<T>::leverage_complement(const Vector<double>& rejected) {
  if (least_complement_.size() == 0) {
    const Vector<double> fitted = a_.U.leftCols(a_.nullity).rowwise().squaredNorm();
    least_complement_ = 1 - U().rowwise().squaredNorm().array();
    for (Index i = 0; i < fitted.size(); ++i) {
      if (least_complement_[i] < leverage_error) least_complement_[i] = 0;
      // The null space of L fits this datum at every λ, so the others cannot predict it. A negative
      // value leaves it out.
      if (fitted[i] > 1 - leverage_error) least_complement_[i] = -1;
    }
  }
  const auto term = [u = filtered_u(), m = a_.U.rows()](Index i, Index row) {
    return abs2(u[i * m + row]);
  };
  return update(leverage_complement_, rejected.head(a_.rank), least_complement_, term);
}

#define INSTANTIATE(T) template class BlockSolver<T>;
WELLPOSED_FOR_DOUBLE_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
