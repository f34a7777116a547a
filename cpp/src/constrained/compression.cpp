#include "constrained/compression.hpp"

#include <cmath>
#include <utility>

#include "core/reductions.hpp"
#include "core/tile.hpp"
#include "core/vectors.hpp"
#include "linalg/dense.hpp"
#include "operators/composite.hpp"
#include "operators/kronecker.hpp"
#include "spectral/low_rank.hpp"
#include "spectral/svd_data.hpp"

namespace wellposed::detail {
namespace {

/// Rows this much lighter than the first are no larger than the factorization's rounding errors.
constexpr double negligible_row = 2 * epsilon<double>;

// A Kronecker product is worth compressing to at most half as many rows as it has columns, and to
// at most 256 MiB.
constexpr double most_rows_per_column = 0.5;
constexpr double most_compressed_entries = 1 << 25;

/// The SVDs of the factors, and the pairs of singular values whose product counts.
struct KroneckerSvd {
  Svd<double> first, second;
  std::vector<Index> kept;  // in the row-major order of the pairs
};

std::optional<KroneckerSvd> kronecker_svd(const Operator<double>& a) {
  const auto factors = kronecker_factors(a);
  const auto is_small = [](const Operator<double>& f) {
    return affords_svd(f.rows(), f.cols(), 1, false);
  };
  if (!factors || !is_small(factors->first) || !is_small(factors->second)) return {};
  KroneckerSvd both{
      svd<double>(entries_of(factors->first)), svd<double>(entries_of(factors->second)), {}};
  const Vector<double>& s = both.first.s;
  const Vector<double>& t = both.second.s;
  for (Index i = 0; i < s.size(); ++i) {
    for (Index j = 0; j < t.size(); ++j) {
      if (s[i] / s[0] * (t[j] / t[0]) > negligible_row) both.kept.push_back(i * t.size() + j);
    }
  }
  const auto rows = static_cast<double>(both.kept.size());
  const auto columns = static_cast<double>(a.cols());
  if (rows == 0 || rows > most_rows_per_column * columns ||
      rows * columns > most_compressed_entries) {
    return {};
  }
  return both;
}

/// With columns of equal length, the rank does not depend on the units of the unknowns.
Matrix<double> balanced(Matrix<double> a) {
  for (Index j = 0; j < a.cols(); ++j) {
    if (const double length = norm(a.col(j)); std::isnormal(length)) a.col(j) /= length;
  }
  return a;
}

}  // namespace

Compression compress_entries(const Operator<double>& a) {
  Matrix<double> entries = entries_of(a);
  // Pivoting is slow, so a tall matrix is first made square without it.
  std::optional<Qr<double>> tall;
  if (a.rows() > 2 * a.cols()) {
    tall.emplace(std::move(entries));
    entries = tall->r();
  }
  const Qr<double> pivoted(balanced(entries), Pivoting::columns);
  const Index rank = std::max<Index>(pivoted.rank(negligible_row), 1);
  Matrix<double> q = pivoted.expand(Matrix<double>::Identity(rank, rank));
  Matrix<double> c = product<double>(Op::adjoint, q, entries);
  if (tall) q = tall->expand(q);
  return {own_dense(std::move(q)), std::move(c)};
}

std::optional<Compression> compress_low_rank(const Operator<double>& a) {
  const Matrix<double> entries = entries_of(a);
  auto found = low_rank_svd<double>(balanced(entries), rank_tolerance(a.rows(), a.cols()));
  if (!found) return {};
  const Index rank = std::max<Index>(count_above(found->s, negligible_row * found->s[0]), 1);
  Matrix<double> q = found->U.leftCols(rank);
  Matrix<double> c = product<double>(Op::adjoint, q, entries);
  return Compression{own_dense(std::move(q)), std::move(c)};
}

// Householder's method, on the rows of [A b]. Its pivot is the column that has kept the greatest
// share of its length.
double compress_with_data(Matrix<double>& a, Vector<double>& b, double light) {
  const Index m = a.rows(), n = a.cols();
  const double unit = power_of_two_near(norm(a)), data_unit = power_of_two_near(norm(b));
  constexpr Index widest = lanes<double, widest_bytes>;
  const Index stride = ceil_div(n + 1, widest) * widest;
  TileRows<double> storage;
  double *rows = storage.reserve(ceil_div((m + 2) * stride, tile_width))->entries,
         *squares = rows + m * stride, *scales = squares + stride;
  std::fill_n(rows, (m + 2) * stride, 0.0);
  copy_into<double>(MatrixView<double>(a).transposed(), rows, stride);
  Vector<double> reflector(m);
  double* v = reflector.data();

  Index rank = 0;
  for_widest_registers([&]<int Bytes>(std::integral_constant<int, Bytes>) {
    with_registers<Bytes>([&] {
      using Doubles = Pack<double, Bytes>;
      for (Index i = 0; i < m; ++i) {
        double* row = rows + i * stride;
        for (Index j = 0; j < stride; ++j) row[j] *= 1 / unit;
        for (Index j = 0; j < stride; ++j) squares[j] += row[j] * row[j];
        row[n] = b[i] / data_unit;
      }
      for (Index j = 0; j < n; ++j) scales[j] = squares[j] > least_safe_square ? 1 / squares[j] : 0;

      for (; rank < std::min(m, n); ++rank) {
        Doubles shares{}, totals{};
        for (Index j = 0; j < stride; j += lanes<double, Bytes>) {
          const Doubles square = load<Bytes>(squares + j), scale = load<Bytes>(scales + j);
          shares = greater(shares, square * scale);
          totals += scale > 0 ? square : Doubles{};
        }
        double share = 0, total = 0;
        for (int lane = 0; lane < lanes<double, Bytes>; ++lane) {
          share = std::max(share, shares[lane]);
          total += totals[lane];
        }
        if (!(share > abs2(negligible_row))) break;
        if (total < abs2(light / unit)) {
          rank = m;
          break;
        }
        Index pivot = 0;
        while (pivot + 1 < n && squares[pivot] * scales[pivot] < share) ++pivot;
        for (Index i = rank; i < m; ++i) v[i] = rows[i * stride + pivot];
        const double length = std::copysign(std::sqrt(squares[pivot]), v[rank]);
        v[rank] += length;
        const double tau = 1 / (length * v[rank]);
        for (Index j = 0; j < stride; j += lanes<double, Bytes>) {
          const auto entry = [&](Index i) -> Doubles& {
            return *reinterpret_cast<Doubles*>(rows + i * stride + j);
          };
          Doubles even{}, odd{};
          Index i = rank;
          for (; i + 1 < m; i += 2) {
            even += v[i] * entry(i);
            odd += v[i + 1] * entry(i + 1);
          }
          if (i < m) even += v[i] * entry(i);
          const Doubles amount = tau * (even + odd);
          entry(rank) -= v[rank] * amount;
          even = odd = Doubles{};
          for (i = rank + 1; i < m; ++i) {
            entry(i) -= v[i] * amount;
            even = std::exchange(odd, even + entry(i) * entry(i));
          }
          store(squares + j, even + odd);
        }
      }
    });
  });

  rank = std::max<Index>(rank, 1);
  a.resize(rank, n);
  copy_into<double>({rows, rank, n, stride, 1}, a.data(), rank);
  rescale(unit, a.data(), a.size());
  for (Index i = 0; i < m; ++i) b[i] = data_unit * rows[i * stride + n];
  const double outside = norm(b.data() + rank, m - rank);
  b.conservativeResize(rank);
  return outside;
}

std::optional<Compression> compress_kronecker(const Operator<double>& a) {
  const std::optional<KroneckerSvd> both = kronecker_svd(a);
  if (!both) return {};
  const auto& [first, second, pairs] = *both;
  const auto weight = [&svds = *both](Index pair) {
    return svds.first.s[pair / svds.second.s.size()] * svds.second.s[pair % svds.second.s.size()];
  };
  std::vector<Index> kept = pairs;
  std::ranges::stable_sort(kept, std::greater(), weight);
  // Row (i, j) of C is sᵢtⱼ times the Kronecker product of two right singular vectors.
  Matrix<double> left(std::ssize(kept), first.V.rows()), right(left.rows(), second.V.rows());
  for (Index row = 0; row < left.rows(); ++row) {
    left.row(row) = weight(kept[row]) * first.V.col(kept[row] / second.s.size()).transpose();
    right.row(row) = second.V.col(kept[row] % second.s.size()).transpose();
  }
  Matrix<double> c(left.rows(), a.cols());
  for (Index j = 0; j < c.cols(); ++j) {
    c.col(j) = left.col(j / right.cols()).cwiseProduct(right.col(j % right.cols()));
  }
  const Shared<double> q_adjoint =
      select_rows<double>(kronecker_product(own_dense<double>(first.U.transpose()),
                                            own_dense<double>(second.U.transpose())),
                          as_vector(kept.data(), c.rows()));
  return Compression{transpose(q_adjoint, true), std::move(c)};
}

bool is_low_rank_kronecker(const Operator<double>& a) { return kronecker_svd(a).has_value(); }

}  // namespace wellposed::detail
