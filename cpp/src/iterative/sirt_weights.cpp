#include "iterative/sirt_weights.hpp"

#include <cmath>
#include <optional>

#include "core/interrupt.hpp"
#include "core/reductions.hpp"
#include "iterative/probes.hpp"
#include "operators/norm.hpp"
#include "operators/rows.hpp"

namespace wellposed::detail {
namespace {

/// The rounding error of a product, relative to its largest entry, in units of ε.
constexpr double product_error = 64;

/// The most numbers to pass through products in search of the rows: about half a minute's work.
constexpr double most_swept = 0x1p31;

/// Ctrl-C is looked for this often. A stored row takes less time than the look.
constexpr Index rows_between_checks = 64;

/// The rows of a matrix that is known by its products alone: row i is (Aᴴeᵢ)ᴴ.
template <class T>
class RowsByProducts final : public RowSource<T> {
 public:
  explicit RowsByProducts(const Operator<T>& a) : a_(a), noise_(epsilon<T> * estimate_norm(a, 2)) {}

  Row<T> row(Index i, RowBuffer<T>& buffer) const override {
    const Vector<T> unit = Vector<T>::Unit(a_.rows(), i);
    buffer.values.resize(a_.cols());
    Access::multiply(a_, true, unit.data(), buffer.values.data());
    for (T& value : buffer.values) value = std::abs(value) > noise_ ? conj(value) : T(0);
    return {buffer.values.data(), a_.cols()};
  }

 private:
  const Operator<T>& a_;
  double noise_;  // what a transform leaves in the place of a zero
};

/// The reciprocals of √M and √D.
template <class T>
SirtWeights<Real<T>> divisors_from_rows(const Operator<T>& a, const RowSource<T>& rows,
                                        SirtVariant variant) {
  using R = Real<T>;
  RowBuffer<T> buffer;
  const auto row = [&](Index i) {
    if (i % rows_between_checks == 0) check_interrupt();
    return rows.row(i, buffer);
  };
  SirtWeights<R> d{Vector<R>::Zero(a.rows()), Vector<R>::Zero(a.cols())};
  if (variant == SirtVariant::sart) {
    for (Index i = 0; i < a.rows(); ++i) {
      row(i).for_each([&](Index j, T value) {
        d.rows[i] += std::abs(value);
        d.columns[j] += std::abs(value);
      });
    }
    return {d.rows.cwiseSqrt(), d.columns.cwiseSqrt()};
  }

  for (Index i = 0; i < a.rows() && variant != SirtVariant::cimmino; ++i) {
    row(i).for_each([&](Index j, T value) {
      if (value != T(0)) ++d.columns[j];
    });
  }
  d.columns = d.columns.cwiseSqrt();
  std::vector<T> weighted;
  for (Index i = 0; i < a.rows(); ++i) {
    weighted.clear();
    row(i).for_each([&](Index j, T value) {
      weighted.push_back(variant == SirtVariant::cav ? d.columns[j] * value : value);
    });
    d.rows[i] = narrow<T>(norm(weighted.data(), std::ssize(weighted)));
  }
  if (variant == SirtVariant::cimmino) d.rows *= narrow<T>(std::sqrt(a.rows()));
  if (variant != SirtVariant::drop) d.columns.setOnes();
  return d;
}

/// The roots of the row sums of A, or with `adjoint` of its column sums, unless a probe shows a
/// negative entry. If there is none, |Az| ≤ A1 whenever |z| ≤ 1, and no column has one.
template <class R>
std::optional<Vector<R>> root_sums_if_nonnegative(const Operator<R>& a, bool adjoint) {
  const Index size = adjoint ? a.rows() : a.cols();
  const auto image = [&](const Vector<R>& z) -> Vector<R> { return product(a, adjoint, z); };
  const Vector<R> sums = image(Vector<R>::Ones(size));
  const R noise = narrow<R>(product_error * epsilon<R>) * sums.cwiseAbs().maxCoeff();
  // The first row and column show every entry of a Toeplitz matrix, and the middle ones a PSF.
  for (const Index j : {Index{0}, size / 2, size - 1}) {
    if (image(Vector<R>::Unit(size, j)).minCoeff() < -noise) return std::nullopt;
    if ((image(probe_vector<R>(size, j)).cwiseAbs() - sums).maxCoeff() > noise) return std::nullopt;
  }
  return (sums.array() > noise).select(sums, 0).cwiseSqrt();
}

template <class T>
SirtWeights<Real<T>> divisors(const Operator<T>& a, SirtVariant variant) {
  if (const RowSource<T>* rows = Access::row_source(a)) {
    return divisors_from_rows(a, *rows, variant);
  }
  require(variant == SirtVariant::sart,
          "this variant needs the entries of A: pass a sparse matrix, or use sart");
  if constexpr (!is_complex<T>) {
    auto rows = root_sums_if_nonnegative(a, false);
    auto columns = rows ? root_sums_if_nonnegative(a, true) : std::nullopt;
    if (columns) return {std::move(*rows), std::move(*columns), false};
  }
  const auto m = static_cast<double>(a.rows());
  require(m * (m + static_cast<double>(a.cols())) <= most_swept,
          "sart needs the entries of an A that has negative or complex ones, and this A is too "
          "large to find them by products; pass a sparse matrix, or use landweber");
  return divisors_from_rows(a, RowsByProducts<T>(a), variant);
}

}  // namespace

template <class T>
SirtWeights<Real<T>> sirt_weights(const Operator<T>& a, SirtVariant variant) {
  SirtWeights<Real<T>> weights = divisors(a, variant);
  for (Vector<Real<T>>* side : {&weights.rows, &weights.columns}) {
    for (Real<T>& value : *side) value = value > 0 ? 1 / value : 0;
  }
  return weights;
}

#define INSTANTIATE(T) template SirtWeights<Real<T>> sirt_weights(const Operator<T>&, SirtVariant);
WELLPOSED_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
