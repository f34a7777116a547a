#include "spectral/low_rank.hpp"

#include <algorithm>
#include <cmath>

#include "core/interrupt.hpp"
#include "core/random.hpp"
#include "core/reductions.hpp"
#include "linalg/thin_qr.hpp"

namespace wellposed::detail {
namespace {

/// A smaller matrix takes hardly longer by the full SVD.
constexpr Index least_side = 128;

/// Samples are drawn in multiples of this, which fill the tiles of a matrix product.
constexpr Index sample_block = 16;

/// The range is sought this much more closely than it must be, since the samples only estimate what
/// it misses.
constexpr double safety = 8;

/// y ← (I − QQᴴ)y
template <class T>
void project_out(Columns<T> q, Matrix<T>& y) {
  if (q.cols() > 0) gemm<T>(-1, Op::none, q, Op::none, product<T>(Op::adjoint, q, y), 1, y);
}

/// ‖A − Q·Bᴴ‖_F, a panel at a time so that A is not copied.
template <class T>
double remainder_norm(Columns<T> a, Columns<T> q, Columns<T> b) {
  constexpr Index panel_entries = 1 << 18;  // about the size of the second cache
  const Index width = std::clamp(panel_entries / a.rows(), sample_block, 16 * sample_block);
  Matrix<T> panel;
  double total = 0;
  for (Index j = 0; j < a.cols(); j += width) {
    panel = a.middleCols(j, std::min(width, a.cols() - j));
    gemm<T>(-1, Op::none, q, Op::adjoint, b.middleRows(j, panel.cols()), 1, panel);
    total = std::hypot(total, norm(panel));
  }
  return total;
}

/// An orthonormal basis that holds the range of A to within the tolerance.
template <class T>
struct FoundRange {
  Matrix<T> q;
  /// Whether the samples prove that. The chance that four of them all miss ten times the tolerance
  /// is below 1e-7, and the basis then takes them in as well. Samples that are mostly rounding
  /// error prove nothing.
  bool is_proven;
};

template <class T>
std::optional<FoundRange<T>> find_range(Columns<T> a, double tolerance) {
  const Index size = std::min(a.rows(), a.cols());
  // Up to `cheap` columns the search costs a few percent of a full SVD. It goes further only while
  // its rate of progress promises success within `limit` columns, beyond which it would gain
  // little.
  const Index cheap = std::max<Index>(32, size / 16);
  const Index limit = size / 3;
  Random random;
  Matrix<T> q(a.rows(), 0);
  double goal = 0, previous = 0;
  while (true) {
    check_interrupt();
    // A pass over A takes hardly longer for two blocks than for one. Then the basis grows by half.
    const Index width =
        sample_block * (q.cols() == 0 ? 2 : std::max<Index>(1, q.cols() / (2 * sample_block)));
    Matrix<T> y = product<T>(Op::none, a, random.matrix<T>(a.cols(), width));
    project_out<T>(q, y);
    project_out<T>(q, y);
    auto [fresh, r] = thin_qr(std::move(y));

    // Each diagonal entry of R is what one more sample adds to all those before it, so it
    // estimates the Frobenius norm of the part of A that they miss. The last four are averaged.
    const double missed = norm(Vector<T>(r.diagonal().tail(4))) / 2;
    if (!std::isfinite(missed)) return std::nullopt;
    if (q.cols() == 0) {
      previous = std::abs(r(0, 0));
      goal = tolerance * svd<T>(r).s[0] / std::sqrt(static_cast<double>(width)) / safety;
    }

    // Where y is nearly singular, its orthonormal factor has lost orthogonality to q.
    for (int pass = 0; pass < 2 && q.cols() > 0; ++pass) {
      project_out<T>(q, fresh);
      fresh = thin_qr(std::move(fresh)).q;
    }
    q.conservativeResize(Eigen::NoChange, q.cols() + width);
    q.rightCols(width) = fresh;

    const bool at_rounding_level = missed <= safety * goal && missed > previous / 2;
    if (missed <= goal || at_rounding_level) return {{std::move(q), missed <= goal}};
    const double rate = std::log(previous / missed) / static_cast<double>(width);
    const double room = static_cast<double>(limit - q.cols());
    if (q.cols() >= limit || (q.cols() >= cheap && std::log(missed / goal) > rate * room)) {
      return std::nullopt;
    }
    previous = missed;
  }
}

}  // namespace

template <class T>
std::optional<Svd<T>> low_rank_svd(Columns<T> a, double tolerance) {
  if (std::min(a.rows(), a.cols()) < least_side) return std::nullopt;
  const auto range = find_range<T>(a, tolerance);
  if (!range) return std::nullopt;
  const auto& [q, is_proven] = *range;
  const Matrix<T> b = product<T>(Op::adjoint, a, q);
  if (!all_finite<T>(b)) return std::nullopt;
  const auto [p, r] = thin_qr(b);
  Svd<T> small = svd<T>(r);
  if (!is_proven && !(remainder_norm<T>(a, q, b) <= tolerance * small.s[0])) return std::nullopt;
  return Svd<T>{product<T>(Op::none, q, small.V), std::move(small.s),
                product<T>(Op::none, p, small.U)};
}

#define INSTANTIATE(T) template std::optional<Svd<T>> low_rank_svd<T>(Columns<T>, double);
WELLPOSED_FOR_DOUBLE_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
