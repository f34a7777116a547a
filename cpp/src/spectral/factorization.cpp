#include <algorithm>

#include "core/reductions.hpp"
#include "operators/automatic_penalty.hpp"
#include "spectral/low_rank.hpp"
#include "spectral/svd_data.hpp"
#include "spectral/symmetry.hpp"

namespace wellposed {
namespace detail {
namespace {

/// With `declined`, only a cheap SVD is taken. If there is none, that gets the symmetry of A.
template <class T>
std::optional<Svd<T>> decompose_columns(Columns<T> a, double tolerance, bool full,
                                        Symmetry* declined) {
  if (!full) {
    if (auto low_rank = low_rank_svd<T>(a, tolerance)) return low_rank;
  }
  require_finite<T>(a, "A");  // a low rank has shown that already, with no pass of its own
  const Symmetry symmetry = symmetry_of<T>(a, tolerance);
  if (!declined || symmetry == Symmetry::centrosymmetric) return svd_with_symmetry<T>(a, symmetry);
  *declined = symmetry;
  return std::nullopt;
}

template <class T>
std::optional<Svd<T>> decompose(const MatrixView<T>& a, double tolerance, bool full,
                                Symmetry* declined) {
  const auto columns = [](const MatrixView<T>& view) {
    return Eigen::Map<const Matrix<T>, 0, Eigen::OuterStride<>>(
        view.data(), view.rows(), view.cols(), Eigen::OuterStride<>(view.colStride()));
  };
  if (a.rowStride() == 1 && a.colStride() >= a.rows()) {
    return decompose_columns<T>(columns(a), tolerance, full, declined);
  }
  if (a.colStride() != 1 || a.rowStride() < a.cols()) {
    return decompose_columns<T>(Matrix<T>(a), tolerance, full, declined);
  }
  // Row-major storage holds Aᵀ = U S Vᴴ, so A = V̄ S Ūᴴ.
  auto t = decompose_columns<T>(columns(a.transposed()), tolerance, full, declined);
  if (!t) return t;
  if constexpr (is_complex<T>) {
    t->U = t->U.conjugate();
    t->V = t->V.conjugate();
  }
  t->U.swap(t->V);
  return t;
}

template <class T>
std::optional<SvdData<T>> truncate(const MatrixView<T>& a, const FactorOptions& options,
                                   double noise, Symmetry* declined) {
  const double tolerance = rank_tolerance(a.rows(), a.cols(), options.precision);
  auto found = decompose(a, tolerance, options.full, declined);
  if (!found) return std::nullopt;
  auto& [U, s, V] = *found;
  require_solvable(s.allFinite(), "the norm of A overflows; rescale it");
  const Index rank = s.size() == 0 ? 0 : count_above(s, std::max(tolerance * s[0], noise));
  if (!options.full) {
    U.conservativeResize(Eigen::NoChange, rank);
    s.conservativeResize(rank);
    V.conservativeResize(Eigen::NoChange, rank);
  }
  return SvdData<T>{std::move(U), std::move(s), std::move(V), rank};
}

template <class T>
void check_size(const MatrixView<T>& a) {
  require(a.size() > 0, "A must not be empty, got shape (", a.rows(), ", ", a.cols(), ")");
}

template <class T>
Matrix<T> entries_for_svd(const Operator<T>& a) {
  require_svd_memory(a.rows(), a.cols(), sizeof(T));
  return entries_of(a);
}

}  // namespace

void require_svd_memory(Index rows, Index cols, Index entry_bytes) {
  const auto m = static_cast<double>(rows);
  const auto n = static_cast<double>(cols);
  const double numbers = 4 * m * n + 4 * abs2(std::min(m, n));  // with LAPACK's work space
  const std::string shape = std::to_string(rows) + ", " + std::to_string(cols);
  require_memory(numbers * static_cast<double>(entry_bytes), "the SVD of a (" + shape + ") matrix",
                 "use an iterative method such as hybrid or cgls");
}

bool affords_svd(Index rows, Index cols, Index columns, bool is_dense) {
  // The sides of the largest square matrices. A dense one gets more room, because its products are
  // dear and its rank is often low. The SVDs of these take about a minute and two seconds.
  constexpr double dense_side = 5000;
  constexpr double operator_side = 1500;
  // An operator must also be formed as a matrix, which should take at most 256 MiB.
  constexpr double most_entries = 1 << 25;
  // Beyond this many, the columns of an iteration share their passes over A too.
  constexpr double most_sharers = 20;

  const auto m = static_cast<double>(rows), n = static_cast<double>(cols);
  const double work = m * n * std::min(m, n) / std::min(static_cast<double>(columns), most_sharers);
  const double side = is_dense ? dense_side : operator_side;
  return work <= side * side * side && (is_dense || m * n <= most_entries);
}

double rank_tolerance(Index rows, Index cols, double precision) {
  // The computed σ₂ of a constant matrix, the worst case met, is about 0.1·max(m, n)·ε·σ₁.
  const double arithmetic = std::max(8.0, static_cast<double>(std::max(rows, cols)) / 4);
  return std::max(arithmetic * epsilon<double>, 2 * precision);
}

template <class T>
SvdData<T> truncated_svd(const MatrixView<T>& a, const FactorOptions& options, double noise) {
  return *truncate(a, options, noise, nullptr);
}

std::optional<SvdData<double>> cheap_svd(const MatrixView<double>& a, double precision,
                                         Symmetry& symmetry) {
  return truncate(a, {.precision = precision}, 0, &symmetry);
}

template <class T>
std::shared_ptr<const SvdData<T>> finished(SvdData<T> f) {
  std::vector<double> gains;
  for (Index i = 0; i < f.rank && f.Z.size() > 0; ++i) {
    gains.push_back(norm(f.V.col(f.nullity + i)));
  }
  f.values =
      std::make_shared<SingularValues>(std::span(f.s.data(), f.rank), std::span<double>(), gains);
  if constexpr (!is_complex<T>) {
    f.u_parities = Parities::of(f.U.leftCols(f.columns_in_use()));
    f.v_parities = Parities::of(f.V.leftCols(f.columns_in_use()));
  }
  return std::make_shared<SvdData<T>>(std::move(f));
}

template <class T>
std::shared_ptr<const SvdData<T>> factors_of(const MatrixView<T>& a, const Operator<T>* l,
                                             const FactorOptions& options,
                                             std::shared_ptr<const Weighting> weighting) {
  check_size(a);
  if (l) {
    require_finite(a, "A");
    check_penalty(*l, a.cols());
  }
  const bool is_matrix = l && !is_undecided(l);
  SvdData<T> factors = is_matrix ? general_form(a, *l, options) : truncated_svd(a, options);
  if (is_undecided(l)) factors.priors = std::make_shared<Once>();
  factors.weighting = std::move(weighting);
  return finished(std::move(factors));
}

}  // namespace detail

using namespace detail;

template <class T>
Factorization<T>::Factorization(const MatrixView<T>& a, const FactorOptions& options)
    : factors_(factors_of<T>(a, nullptr, options)) {}

template <class T>
Factorization<T>::Factorization(const MatrixView<T>& a, const Operator<T>& l,
                                const FactorOptions& options)
    : factors_(factors_of(a, &l, options)) {}

template <class T>
Factorization<T>::Factorization(std::shared_ptr<const SvdData<T>> factors)
    : factors_(std::move(factors)) {}

template <class T>
Index Factorization<T>::rows() const {
  return factors_->U.rows();
}

template <class T>
Index Factorization<T>::cols() const {
  return factors_->V.rows();
}

template <class T>
Index Factorization<T>::rank() const {
  return factors_->rank;
}

template <class T>
MatrixView<T> Factorization<T>::U() const {
  return factors_->U.rightCols(factors_->s.size());
}

template <class T>
std::span<const double> Factorization<T>::s() const {
  return {factors_->s.data(), static_cast<std::size_t>(factors_->s.size())};
}

template <class T>
MatrixView<T> Factorization<T>::V() const {
  return factors_->V.rightCols(factors_->s.size());
}

template <class T>
Factorization<T> factorize(const Operator<T>& a, const FactorOptions& options) {
  return Factorization<T>(
      factors_of<T>(entries_for_svd(a), nullptr, options, weighting_for_rules(a)));
}

template <class T>
Factorization<T> factorize(const Operator<T>& a, const Operator<T>& l,
                           const FactorOptions& options) {
  return Factorization<T>(factors_of<T>(entries_for_svd(a), &l, options, weighting_for_rules(a)));
}

#define INSTANTIATE(T)                                                           \
  template Factorization<T> factorize(const Operator<T>&, const FactorOptions&); \
  template Factorization<T> factorize(const Operator<T>&, const Operator<T>&,    \
                                      const FactorOptions&);                     \
  template std::shared_ptr<const SvdData<T>> detail::finished(SvdData<T>);       \
  template std::shared_ptr<const SvdData<T>> detail::factors_of(                 \
      const MatrixView<T>&, const Operator<T>*, const FactorOptions&,            \
      std::shared_ptr<const Weighting>);                                         \
  template class Factorization<T>;                                               \
  template SvdData<T> detail::truncated_svd(const MatrixView<T>&, const FactorOptions&, double);
WELLPOSED_FOR_DOUBLE_SCALARS(INSTANTIATE)

}  // namespace wellposed
