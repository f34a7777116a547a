#include "solve/wide/gram_matrix.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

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

/// Smaller entries of AC/unit count as zero. Their products would be subnormal, which is slow.
constexpr double least_single_entry = 1e-18;

/// As many columns of G as the matrix product takes at a time.
constexpr Index strip_width = 128;

/// Reads the rows of any operator. It belongs to one thread.
class RowReader {
 public:
  explicit RowReader(const Operator<double>& a) : a_(a), unit_(Vector<double>::Zero(a.rows())) {}

  static double cost(const Operator<double>& a) {
    return Access::row_source(a) ? static_cast<double>(a.cols()) : Access::cost(a);
  }

  /// Row i, times `factor`.
  void copy(Index i, double factor, double* target) {
    if (const RowSource<double>* source = Access::row_source(a_)) {
      const Row<double> row = source->row(i, buffer_);
      std::fill_n(target, a_.cols(), 0.0);
      vectorized([&] { add_adjoint(row, factor, target); });
    } else {
      unit_[i] = factor;
      Access::multiply(a_, true, unit_.data(), target);
      unit_[i] = 0;
    }
  }

 private:
  const Operator<double>& a_;
  RowBuffer<double> buffer_;
  Vector<double> unit_;
};

/// Some rows of A, times `factor`, as the columns of `rows`.
void copy_rows(const Operator<double>& a, Index first, double factor, MatrixOut<double> rows) {
  parallel_ranges(threads_across(rows.cols(), RowReader::cost(a)), rows.cols(),
                  [&](Index begin, Index end) {
                    RowReader reader(a);
                    for (Index k = begin; k < end; ++k) reader.copy(first + k, factor, &rows(0, k));
                  });
}

/// The same for the rows of AC, in single precision.
void round_rows(const Operator<double>& a, const Operator<double>& c, Index first, double factor,
                MatrixOut<float> rows) {
  parallel_ranges(
      threads_across(rows.cols(), RowReader::cost(a) + Access::cost(c)), rows.cols(),
      [&](Index begin, Index end) {
        RowReader reader(a);
        Vector<double> of_a(a.cols()), of_ac(c.cols());
        for (Index k = begin; k < end; ++k) {
          reader.copy(first + k, factor, of_a.data());
          Access::multiply(c, true, of_a.data(), of_ac.data());
          vectorized([row = of_ac.data(), target = &rows(0, k), n = c.cols()] {
            for (Index j = 0; j < n; ++j)
              target[j] = static_cast<float>(std::abs(row[j]) < least_single_entry ? 0 : row[j]);
          });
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

// It goes from the last strip to the first, since each needs the rows from its own on.
Matrix<float> rough_gram_matrix(const Operator<double>& a, const Operator<double>& c, double unit) {
  const Index m = a.rows();
  Matrix<float> rows(c.cols(), m), g = Matrix<float>::Zero(m, m);
  for (Index end = m; end > 0; end -= strip_width) {
    check_interrupt();
    const Index count = std::min(strip_width, end), first = end - count;
    round_rows(a, c, first, 1 / unit, rows.middleCols(first, count));
    threaded_product<float>(MatrixView<float>(rows.rightCols(m - first)).transposed(), false,
                            rows.middleCols(first, count), g.block(first, first, m - first, count));
  }
  return g;
}

}  // namespace wellposed::detail
