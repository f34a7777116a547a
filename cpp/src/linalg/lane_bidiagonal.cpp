#include "linalg/lane_bidiagonal.hpp"

namespace wellposed::detail {
namespace {

/// While it updates a row, the reduction asks for so many cache lines of the next matrices. That is
/// enough to fetch them all.
constexpr Index lines_for_a_row = 3;

/// One step of the bidiagonalization, for the columns after the one that it has just cleared.
///
/// The reflector from the left takes vᵢ·`left` from row i, and that from the right then takes a
/// multiple of `right`. Both are applied in one pass, which also finds the products of the next
/// column with the others (Howell, Demmel, Fulton, Hammarling and Marmol, 2008).
template <class Doubles>
struct FusedStep {
  /// `rows` points at the entry vᵢ of the first row.
  template <int Count>
  WELLPOSED_INLINE void update(Doubles* __restrict rows, Index step) const {
    Doubles v[Count], along[Count], other[Count], leading[Count];
#pragma GCC unroll 4
    for (int r = 0; r < Count; ++r) {
      v[r] = rows[r * step];
      along[r] = -v[r] * overlap;
      other[r] = Doubles{};
    }
    ++rows;
    Index j = 0;
    for (; j + 1 < width; j += 2) {
#pragma GCC unroll 4
      for (int r = 0; r < Count; ++r) {
        along[r] += rows[r * step + j] * right[j];
        other[r] += rows[r * step + j + 1] * right[j + 1];
      }
    }
#pragma GCC unroll 4
    for (int r = 0; r < Count; ++r) {
      if (j < width) along[r] += rows[r * step + j] * right[j];
      along[r] = (along[r] + other[r]) * tau;
      leading[r] = rows[r * step] - v[r] * left[0] - along[r] * right[0];
    }
    Doubles square = products[0];
#pragma GCC unroll 4
    for (int r = 0; r < Count; ++r) {
      rows[r * step] = leading[r];
      square += leading[r] * leading[r];
    }
    products[0] = square;
    for (j = 1; j < width; ++j) {
      const Doubles from_left = left[j], from_right = right[j];
      Doubles entries[Count], product = products[j];
#pragma GCC unroll 4
      for (int r = 0; r < Count; ++r) entries[r] = rows[r * step + j] - v[r] * from_left;
#pragma GCC unroll 4
      for (int r = 0; r < Count; ++r) entries[r] -= along[r] * from_right;
#pragma GCC unroll 4
      for (int r = 0; r < Count; ++r) {
        rows[r * step + j] = entries[r];
        product += leading[r] * entries[r];
        __builtin_prefetch(rows + (r + Count) * step + j);  // the next rows, from the second cache
      }
      products[j] = product;
    }
  }

  Index width;
  const Doubles *left, *right;
  Doubles* products;
  Doubles tau, overlap;  // that of the right reflector, and leftᵀright
};

}  // namespace

LaneBidiagonal::LaneBidiagonal(Index rows, Index columns)
    : rows_(rows),
      columns_(columns),
      matrices_(rows * columns, is_wide() ? 1 : columns, is_wide() ? rows : 1) {
  bands_.reserve(6 * size());
}

template <class At, class Source>
WELLPOSED_INLINE void LaneBidiagonal::reflect_all(At at, const Source& source, bool in_columns,
                                                  bool backwards, DoubleRow* x) const {
  const auto a = is_wide() ? matrices_(source).transposed() : matrices_(source);
  const Index q = size(), length = in_columns ? std::max(rows_, columns_) : q;
  const Index skipped = in_columns ? 0 : 1, count = q - skipped;
  const DoubleRow* taus = in_columns ? column_taus() : row_taus();
  for (Index step = 0; step < count; ++step) {
    const Index k = backwards ? count - 1 - step : step, first = k + skipped;
    reflect(&a(k, first), in_columns ? a.row_step : a.column_step, source(taus[k]), &at(x[first]),
            row_step<At>, length - first);
  }
}

void LaneBidiagonal::reduce(LaneRange range, DoubleRow* data, std::span<const double> upcoming) {
  const double *next = upcoming.data(), *end = next + upcoming.size();
  for_lanes<double>(range, [&](auto at) WELLPOSED_INLINE_LAMBDA {
    using Doubles = NumbersOf<decltype(at)>;

    const auto fetch = [&](Index rows) WELLPOSED_INLINE_LAMBDA {
      for (Index k = 0; k < rows * lines_for_a_row && next < end;
           ++k, next += lanes<double, cache_line_bytes>)
        __builtin_prefetch(next, 0, 2);
    };

    const LaneMatrix<Doubles> a{matrices_(at).entries, size(), 1};
    const Index q = size(), p = std::max(rows_, columns_);
    Doubles *products = reinterpret_cast<Doubles*>(work()), *left = products + q;
    for (Index j = 0; j < q; ++j) products[j] = lane_product(&a(0, 0), q, &a(0, j), q, p);

    for (Index k = 0;; ++k) {
      Doubles* row = &a(k, 0);
      const Reflector<Doubles> column(row[k], products[k]);
      row[k] = column.head;
      at(diagonal()[k]) = column.image;
      at(column_taus()[k]) = column.tau;
      if (k + 1 == q) break;

      Doubles square{}, overlap{};
      for (Index j = k + 1; j < q; ++j) {
        left[j] = column.tau * (products[j] - column.image * row[j]);
        row[j] -= column.head * left[j];
        square += row[j] * row[j];
        overlap += left[j] * row[j];
        products[j] = Doubles{};
      }
      const Reflector<Doubles> across(row[k + 1], square);
      row[k + 1] = across.head;
      at(beside()[k]) = across.image;
      at(row_taus()[k]) = across.tau;
      overlap -= left[k + 1] * across.image;  // since the head has replaced that entry of the row

      const FusedStep<Doubles> step{q - k - 1,        left + k + 1, row + k + 1,
                                    products + k + 1, across.tau,   overlap};
      // Each row takes three registers, and only AVX-512 has enough for four.
      constexpr int together = sizeof(Doubles) == widest_bytes ? 4 : 3;
      Index i = k + 1;
      for (; i + together <= p; i += together) {
        fetch(together);
        step.template update<together>(&a(i, k), a.row_step);
      }
      for (; i < p; ++i) step.template update<1>(&a(i, k), a.row_step);
    }
    at(beside()[q - 1]) = Doubles{};
    reflect_all(at, at, !is_wide(), false, data);
  });
}

void LaneBidiagonal::restore_data(Index lane, Index count, DoubleRow* data) const {
  for_lanes<double>(count, [&](auto at) WELLPOSED_INLINE_LAMBDA {
    reflect_all(at, OneLane<decltype(at)>{lane}, !is_wide(), true, data);
  });
}

void LaneBidiagonal::restore_solution(Index count, DoubleRow* z) const {
  for_lanes<double>(count, [&](auto at) WELLPOSED_INLINE_LAMBDA {
    for (Index j = size(); j < columns_; ++j) at(z[j]) = at(0.0);
    reflect_all(at, at, is_wide(), true, z);
  });
}

// A lower bidiagonal matrix is an upper one that is read from its end.
void LaneBidiagonal::solve_damped(Index count, const DoubleRow* c, const DoubleRow& mu,
                                  DoubleRow* y, DoubleRow& residual_square) const {
  const Index q = size(), step = is_wide() ? -1 : 1, first = is_wide() ? q - 1 : 0;
  const Index last = q - 1 - first, to_beside = is_wide() ? -1 : 0;
  const DoubleRow *d = diagonal(), *e = beside();
  DoubleRow* ratios = work();
  for_lanes<double>(count, [&](auto at) WELLPOSED_INLINE_LAMBDA {
    using Doubles = NumbersOf<decltype(at)>;
    // The rotations carry along one row of the penalty. These are the square of its entry, and the
    // product of that entry with its datum.
    Doubles square = at(mu), product{};
    for (Index i = first;; i += step) {
      const Doubles inverse = 1 / (at(d[i]) * at(d[i]) + square);
      at(y[i]) = (at(d[i]) * at(c[i]) + product) * inverse;
      if (i == last) break;
      const Doubles next = at(e[i + to_beside]), share = square * inverse;
      at(ratios[i]) = at(d[i]) * inverse * next;
      product = next * share * at(c[i]) - at(ratios[i]) * product;
      square = next * next * share + at(mu);
    }
    Doubles misfit = at(d[last]) * at(y[last]) - at(c[last]), sum = misfit * misfit;
    for (Index i = last - step; i != first - step; i -= step) {
      at(y[i]) -= at(ratios[i]) * at(y[i + step]);
      misfit = at(d[i]) * at(y[i]) + at(e[i + to_beside]) * at(y[i + step]) - at(c[i]);
      sum += misfit * misfit;
    }
    at(residual_square) = sum;
  });
}

}  // namespace wellposed::detail
