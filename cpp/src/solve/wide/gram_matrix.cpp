#include "solve/wide/gram_matrix.hpp"

#include <algorithm>
#include <bit>

#include "core/instruction_set.hpp"
#include "core/interrupt.hpp"
#include "core/threads.hpp"
#include "core/vectors.hpp"
#include "linalg/matrix_product.hpp"
#include "operators/composite.hpp"
#include "operators/rows.hpp"

namespace wellposed::detail {
namespace {

/// The rows of A that are worked on at a time hold about so many numbers, 16 MiB.
constexpr Index block_entries = 1 << 21;

/// Some rows of A, times `factor`, as the columns of `rows`.
void copy_rows(const Operator<double>& a, Index first, double factor, MatrixOut<double> rows) {
  const RowSource<double>* source = Access::row_source(a);
  parallel_ranges(
      threads_across(rows.cols(), source ? static_cast<double>(a.cols()) : Access::cost(a)),
      rows.cols(), [&](Index begin, Index end) {
        RowBuffer<double> buffer;
        Vector<double> unit = Vector<double>::Zero(a.rows());
        for (Index k = begin; k < end; ++k) {
          double* target = &rows(0, k);
          if (source) {
            const Row<double> row = source->row(first + k, buffer);
            std::fill_n(target, a.cols(), 0.0);
            vectorized([&] { add_adjoint(row, factor, target); });
          } else {
            unit[first + k] = factor;
            Access::multiply(a, true, unit.data(), target);
            unit[first + k] = 0;
          }
        }
      });
}

}  // namespace

void apply_covariance(const Operator<double>& c, MatrixOut<double> x) {
  parallel_ranges(threads_across(x.cols(), Access::cost(c)), x.cols(), [&](Index begin, Index end) {
    Vector<double> between(c.cols());
    for (Index k = begin; k < end; ++k) {
      Access::multiply(c, true, &x(0, k), between.data());
      Access::multiply(c, false, between.data(), &x(0, k));
    }
  });
}

// It goes a block of columns at a time. Of a stored matrix, each needs only the rows from its own
// on.
Matrix<double> gram_matrix(const Operator<double>& a, const Operator<double>& c, double unit) {
  const Index m = a.rows(), n = a.cols();
  // A power of two, so that the product's own blocks are full.
  const Index width = std::min<Index>(std::bit_floor<std::size_t>(block_entries / n + 1), m);
  const ScaledMatrix stored = scaled_entries(a);
  Matrix<double> g(m, m), block(n, width);
  for (Index first = 0; first < m; first += width) {
    check_interrupt();
    const Index count = std::min(width, m - first), rest = m - first;
    auto own = block.leftCols(count);
    copy_rows(a, first, 1 / unit, own);
    apply_covariance(c, own);
    if (stored.entries.size() == 0) {
      a.apply(own, g.middleCols(first, count));
    } else {
      auto lower = g.block(first, first, rest, count);
      threaded_product<double>(stored.entries.bottomRows(rest), false, own, lower);
      if (stored.scale) lower = stored.scale->tail(rest).asDiagonal() * lower;
      g.block(first, first + count, count, rest - count) =
          lower.bottomRows(rest - count).transpose();
    }
  }
  rescale(1 / unit, g.data(), g.size());
  return g;
}

}  // namespace wellposed::detail
