#include "solve/direct/block_solver.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/batch.hpp"
#include "core/copy.hpp"
#include "linalg/matrix_product.hpp"
#include "linalg/panel_product.hpp"

namespace wellposed::detail {
namespace {

/// A panel of more rows than this no longer stays in the second cache.
constexpr Index tallest_panel = 2048;

/// Subtraction leaves about nine digits of a share of the data's power down to this.
constexpr double least_safe_share = 3e-7;

/// The squared norms of the columns of a panel, whose rows lie `stride` apart.
template <class T>
DoubleRow panel_squares(const T* panel, Index rows, Index stride) {
  DoubleRow squares;
  widely_vectorized([&] {
    DoubleRow sums{};
    for (Index i = 0; i < rows; ++i) {
      for (Index j = 0; j < tile_width; ++j) sums[j] += abs2(panel[i * stride + j]);
    }
    squares = sums;
  });
  return squares;
}

/// From those squares, the norms of its first `count` columns.
template <class T>
void panel_norms(const DoubleRow& squares, const T* panel, Index rows, Index stride, Index count,
                 double* norms) {
  bool are_safe = true;
  vectorized([&, own = squares] {
    Index unsafe = 0;
    for (Index j = 0; j < count; ++j) {
      norms[j] = std::sqrt(own[j]);
      unsafe += (own[j] <= least_safe_square) + !(own[j] < greatest_safe_square);
    }
    are_safe = unsafe == 0;
  });
  for (Index j = 0; j < count && !are_safe; ++j) {
    if (!is_safe_square(squares[j])) norms[j] = norm(copy_of<T>({panel + j, rows, 1, stride, 1}));
  }
}

/// Aligned work space for so many entries.
template <class T>
T* room_for(Index entries, TileRows<double>& rows) {
  const Index count = ceil_div(entries * static_cast<Index>(sizeof(T)), sizeof(DoubleRow));
  return reinterpret_cast<T*>(rows.reserve(std::max<Index>(count, 1)));
}

/// The panel of b from column `first`, if it has one there.
template <class T>
Upcoming panel_from(const MatrixView<T>& b, Index first) {
  constexpr auto bytes = static_cast<Index>(sizeof(T));
  const Index count = std::min<Index>(tile_width, b.cols() - first);
  if (count <= 0) return {};
  const T* start = b.data() + first * b.colStride();
  if (b.colStride() == 1) return {start, b.rows(), count * bytes, b.rowStride() * bytes};
  if (b.rowStride() == 1) return {start, count, b.rows() * bytes, b.colStride() * bytes};
  return {};
}

}  // namespace

template <class T>
BlockSolver<T>::BlockSolver(const SvdData<T>& a, const DirectOptions<T>& options)
    : a_(a),
      options_(&options),
      filter_(*a.values,
              {static_cast<double>(a.U.rows() - options.missing), static_cast<double>(a.nullity),
               is_complex<T>, options.prior.size() > 0, !is_survey(a.weighting.get())}) {}

template <class T>
bool BlockSolver<T>::adopt(const DirectOptions<T>& options) {
  const RuleContext& context = spectra().context();
  if (context.data != static_cast<double>(a_.U.rows() - options.missing) ||
      context.has_prior != (options.prior.size() > 0))
    return false;
  options_ = &options;
  return true;
}

// A wider block fills the rule's queues better, but its coefficients should stay in the second
// cache.
template <class T>
Index BlockSolver<T>::best_width(const SvdData<T>& a) {
  constexpr Index cached_coefficients = 1 << 14, fewest_panels = 5, most_panels = 25;
  const Index panels = cached_coefficients / (tile_width * std::max<Index>(1, a.columns_in_use()));
  return tile_width * std::clamp(panels, fewest_panels, most_panels);
}

template <class T>
void BlockSolver<T>::solve(const MatrixView<T>& b, Index first, const FilterChoice& method,
                           MatrixOut<T> x, Report* reports) {
  const Index width = x.cols();
  load(b, first, width, method.uses_default() || options_->layout.size() > 1);
  filter_.find_parameters(method, first, options_->noise_std, this, reports);
  filter_.apply(method, coefficients_ + a_.nullity * stride_, stride_, reports);
  expand(x);
  for (Index j = 0; j < width && options_->prior.size() > 0; ++j) {
    x.col(j) += column_for(options_->prior, first + j);
  }
}

template <class T>
void BlockSolver<T>::load(const MatrixView<T>& b, Index first, Index width, bool with_differences) {
  data_.emplace(b.middleCols(first, width));
  is_lone_ = b.cols() == 1;
  residual_column_ = -1;
  leverage_complement_.is_begun = false;
  // An odd number of cache lines between the coefficients of a column spreads them over the cache.
  stride_ =
      is_lone_ ? 1 : ceil_div(width, tile_width) * tile_width + lanes<double, cache_line_bytes>;
  coefficients_ = room_for<T>(stride_ * a_.columns_in_use(), coefficient_rows_);
  whole_.resize(width);
  outside_.setZero(width);
  differences_.resize(with_differences ? width : 0);
  if (is_lone_) {
    load_lone(with_differences);
  } else {
    for (Index j = 0; j < width; j += tile_width)
      load_panel(j, with_differences, panel_from(b, first + j + tile_width));
  }
  // There is no pass for NaN: the norms show it.
  for (Index j = 0; j < width; ++j) {
    require(std::isfinite(whole_[j]), "b contains NaN or Inf in column ", first + j,
            ", or its norm overflows");
  }
  if (options_->prior.size() > 0) subtract_prior(first);
  filter_.spectra.set_data(coefficients_ + a_.nullity * stride_, stride_, as_span(outside_));
}

template <class T>
void BlockSolver<T>::load_lone(bool with_differences) {
  const Index m = data_->rows(), terms = a_.columns_in_use();
  const T* b = data_->data();
  if (data_->rowStride() != 1) {
    T* copy = room_for<T>(m, panel_rows_);
    copy_into(*data_, copy, m);
    b = copy;
  }
  if (with_differences) differences_[0] = DifferenceStatistics(b, m, a_.weighting.get());
  whole_[0] = with_differences ? differences_[0].length() : norm(b, m);
  serial_gemm<T>(1, Op::adjoint, U(), as_vector(b, m), 0, as_vector(coefficients_, terms));
  outside_[0] = norm(coefficients_, terms);
  measure_outside(0, 1);
}

template <class T>
void BlockSolver<T>::load_panel(Index first, bool with_differences, Upcoming next) {
  const Index m = data_->rows(), count = std::min<Index>(tile_width, data_->cols() - first);
  T* panel = room_for<T>(m * tile_width, panel_rows_);

  T* beta = coefficients_ + first;
  const Index terms = a_.columns_in_use();
  const DoubleRow squares = project_tile(data_->middleCols(first, count), panel, beta, next);
  panel_norms(squares, panel, m, tile_width, count, &whole_[first]);
  if (with_differences)
    DifferenceStatistics::of_panel(panel, m, count, squares, a_.weighting.get(),
                                   &differences_[first]);
  if (spectra().outside_count(0) > 0)
    panel_norms(panel_squares(beta, terms, stride_), beta, terms, stride_, count, &outside_[first]);
  measure_outside(first, count);
}

template <class T>
DoubleRow BlockSolver<T>::project_tile(const MatrixView<T>& columns, T* panel, T* beta,
                                       Upcoming next) {
  const Index m = columns.rows(), terms = a_.columns_in_use();
  if constexpr (!is_complex<T>) {
    if (m <= tallest_panel && a_.u_parities) {
      fill_panel(columns, panel);
      folded_.project(reinterpret_cast<const DoubleRow*>(panel), U(), *a_.u_parities, beta, stride_,
                      next);
      return panel_squares(panel, m, tile_width);
    }
    if (m <= tallest_panel && terms > 0)
      return project_panel(columns, U(), panel, beta, stride_, next);
  }
  fill_panel(columns, panel);
  using Result = Eigen::Map<Matrix<T>, 0, Eigen::OuterStride<>>;
  project(U(), {panel, m, tile_width, tile_width, 1},
          Result(beta, tile_width, terms, Eigen::OuterStride<>(stride_)));
  return panel_squares(panel, m, tile_width);
}

template <class T>
void BlockSolver<T>::project(Columns<T> basis, const MatrixView<T>& columns,
                             MatrixOut<T> result) const {
  serial_product<T>(1, columns.transposed(), true, basis, 0, result);
  if constexpr (is_complex<T>) result.imag() = -result.imag();
}

template <class T>
void BlockSolver<T>::expand(MatrixOut<T> x) {
  if (is_lone_)
    return serial_gemm<T>(1, Op::none, V(), as_vector(coefficients_, a_.columns_in_use()), 0, x);
  if constexpr (!is_complex<T>) {
    if (x.rows() >= 2 * tile_width && a_.v_parities)
      return folded_.expand(V(), *a_.v_parities, all_coefficients().transposed(), x);
    if (x.rows() >= tile_width) return expansion_(V(), all_coefficients().transposed(), x);
  }
  serial_product<T>(1, V(), false, all_coefficients(), 0, x);
}

/// ‖b‖² − ‖Uᴴb‖² saves a product, but cancels when little of b lies outside the range. It also
/// needs an orthonormal U, so it is never used with a rough one.
template <class T>
void BlockSolver<T>::measure_outside(Index first, Index count) {
  double* norms = &outside_[first];
  if (spectra().outside_count(0) == 0) {
    std::fill_n(norms, count, 0.0);
    return;
  }
  vectorized([=, whole = &whole_[first], least = a_.is_rough ? infinity : least_safe_share] {
    for (Index j = 0; j < count; ++j) {
      const double share = 1 - abs2(norms[j] / whole[j]),
                   rest = whole[j] * std::sqrt(std::abs(share));
      norms[j] = share >= least ? rest : unknown;
    }
  });
  if (std::none_of(norms, norms + count, [](double value) { return std::isnan(value); })) return;
  form_outside(first, count, false);
  for (Index j = 0; j < count; ++j) {
    if (std::isnan(norms[j])) norms[j] = norm(outside_part_.col(j));
  }
}

template <class T>
void BlockSolver<T>::form_outside(Index first, Index width, bool is_for_residual) {
  if (spectra().outside_count(0) == 0) {
    outside_part_.setZero(a_.U.rows(), width);
    return;
  }
  copy_columns(*data_, first, width, outside_part_);
  copy_columns(all_coefficients(), first, width, in_range_);
  for (Index j = 0; j < width && is_for_residual && options_->prior.size() > 0; ++j) {
    in_range_.col(j) += column_for<T>(MatrixView<T>(prior_coefficients_).transposed(), first + j);
  }
  // A residual is for one column, wherever that lies.
  if (is_lone_ || is_for_residual)
    return serial_gemm<T>(-1, Op::none, U(), in_range_, 1, outside_part_);
  serial_product<T>(-1, U(), false, in_range_, 1, outside_part_);
}

/// UᴴA is Zᴴ with a penalty, and diag(s)Vᴴ without.
template <class T>
void BlockSolver<T>::subtract_prior(Index first) {
  const MatrixView<T>& prior = options_->prior;
  const Index width = data_->cols(), own = prior.cols() == 1 ? 1 : width;
  const bool has_penalty = a_.Z.size() > 0;
  prior_coefficients_.resize(own, a_.columns_in_use());
  const auto basis = (has_penalty ? a_.Z : a_.V).leftCols(a_.columns_in_use());
  if (prior.cols() == 1 && prior.rowStride() == 1) {
    serial_gemm<T>(1, Op::adjoint, basis, as_vector(prior.data(), prior.rows()), 0,
                   as_vector(prior_coefficients_.data(), basis.cols()));
  } else {
    project(basis, prior.middleCols(prior.cols() == 1 ? 0 : first, own), prior_coefficients_);
  }
  for (Index i = 0; i < a_.columns_in_use(); ++i) {
    for (Index j = 0; j < own && !has_penalty; ++j) prior_coefficients_(j, i) *= a_.s[i];
    for (Index j = 0; j < width; ++j)
      coefficients_[j + i * stride_] -= prior_coefficients_(own == 1 ? 0 : j, i);
  }
}

template <class T>
void BlockSolver<T>::reserve() {
  chooser().reserve();
  differences_.reserve(1);
  room_for<T>(a_.U.rows(), panel_rows_);
  const Vector<double> none = Vector<double>::Zero(a_.rank);
  quick_residual_.resize(a_.U.rows(), 1);
  quick_factors_.resize(a_.columns_in_use());
  residual(0, none);
  leverage_complement(none);
}

// Member by member, since block_residual.cpp has the others and may be in the same unit.
#define INSTANTIATE(T)                                                                  \
  template BlockSolver<T>::BlockSolver(const SvdData<T>&, const DirectOptions<T>&);     \
  template bool BlockSolver<T>::adopt(const DirectOptions<T>&);                         \
  template Index BlockSolver<T>::best_width(const SvdData<T>&);                         \
  template void BlockSolver<T>::solve(const MatrixView<T>&, Index, const FilterChoice&, \
                                      MatrixOut<T>, Report*);                           \
  template void BlockSolver<T>::load(const MatrixView<T>&, Index, Index, bool);         \
  template void BlockSolver<T>::reserve();                                              \
  template void BlockSolver<T>::form_outside(Index, Index, bool);
WELLPOSED_FOR_DOUBLE_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
