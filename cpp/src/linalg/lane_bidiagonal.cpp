#include "linalg/lane_bidiagonal.hpp"

#include "core/lane_math.hpp"

namespace wellposed::detail {
namespace {

/// A vector with a squared norm below this counts as zero, and gets no reflector.
constexpr double least_reflected = 1e-290;

/// While it updates a row, the reduction asks for so many cache lines of the next matrices. That is
/// enough to fetch them all.
constexpr Index lines_for_a_row = 2;

/// The reflector I − τvvᵀ that takes x to a multiple of e₁. v is x with another first entry.
template <class Doubles>
struct Reflector {
  WELLPOSED_INLINE Reflector(Doubles first, Doubles square) {
    const Doubles length = square_root(square);
    image = first > 0 ? -length : length;
    head = first - image;
    tau = square > least_reflected ? -1 / (image * head) : Doubles{};
  }

  Doubles image, head, tau;
};

/// x ← (I − τvvᵀ)x, over `count` entries that lie so many places apart.
template <class Entry, class Doubles>
WELLPOSED_INLINE void reflect(const Entry* v, Index v_step, Entry tau, Doubles* x, Index x_step,
                              Index count) {
  Doubles even{}, odd{};
  Index i = 0;
  for (; i + 1 < count; i += 2) {
    even += v[i * v_step] * x[i * x_step];
    odd += v[(i + 1) * v_step] * x[(i + 1) * x_step];
  }
  if (i < count) even += v[i * v_step] * x[i * x_step];
  const Doubles amount = tau * (even + odd);
  for (i = 0; i < count; ++i) x[i * x_step] -= amount * v[i * v_step];
}

/// The rows of a tile lie so many registers apart.
template <class At>
constexpr Index row_step = sizeof(DoubleRow) / sizeof(NumbersOf<At>);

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
    for (j = 0; j < width; ++j) {
      const Doubles from_left = left[j], from_right = right[j];
      Doubles product = products[j];
#pragma GCC unroll 4
      for (int r = 0; r < Count; ++r) {
        const Doubles entry = rows[r * step + j] - v[r] * from_left - along[r] * from_right;
        rows[r * step + j] = entry;
        if (Count > 1) __builtin_prefetch(rows + (r + Count) * step + j);
        product += leading[r] * entry;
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

LaneBidiagonal::LaneBidiagonal(Index rows, Index columns, Index free)
    : rows_(rows), columns_(columns), free_(free) {
  storage_.reserve(rows * columns);
  bands_.reserve(6 * size() + 2 * free);
}

template <class At>
WELLPOSED_INLINE void LaneBidiagonal::eliminate_free(At at, DoubleRow* data) {
  using Doubles = NumbersOf<At>;
  const auto a = matrix(at);
  Doubles least = at(infinity), triangle{}, coupling{};
  for (Index k = 0; k < free_; ++k) {
    Doubles square{};
    for (Index i = k; i < rows_; ++i) square += a(i, k) * a(i, k);
    const Reflector<Doubles> h(a(k, k), square);
    a(k, k) = h.head;
    at(free_taus()[k]) = h.tau;
    at(free_pivots()[k]) = h.image;
    least = lesser(least, square);
    triangle += square;
    for (Index j = k + 1; j < columns_; ++j) {
      reflect(&a(k, k), a.row_step, h.tau, &a(k, j), a.row_step, rows_ - k);
      (j < free_ ? triangle : coupling) += a(k, j) * a(k, j);
    }
    reflect(&a(k, k), a.row_step, h.tau, &at(data[k]), row_step<At>, rows_ - k);
  }
  at(least_pivot) = least;
  at(free_square) = triangle;
  at(coupling_square) = coupling;
}

template <class At, class Source>
WELLPOSED_INLINE void LaneBidiagonal::reflect_all(At at, const Source& source, bool in_columns,
                                                  bool backwards, DoubleRow* x) const {
  const auto a = matrix(source).after(free_, is_wide());
  const Index q = size(), length = in_columns ? std::max(rows_, columns_) - free_ : q;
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
    eliminate_free(at, data);
    const LaneMatrix<Doubles> a{&matrix(at)(free_, free_), std::min(rows_, columns_), 1};
    const Index q = size(), p = std::max(rows_, columns_) - free_;
    Doubles *products = reinterpret_cast<Doubles*>(work()), *left = products + q;
    for (Index j = 0; j < q; ++j) products[j] = Doubles{};
    for (Index i = 0; i < p; ++i) {
      const Doubles leading = a(i, 0);
      for (Index j = 0; j < q; ++j) products[j] += leading * a(i, j);
    }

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
        products[j] = Doubles{};
      }
      const Reflector<Doubles> across(row[k + 1], square);
      row[k + 1] = across.head;
      at(beside()[k]) = across.image;
      at(row_taus()[k]) = across.tau;
      for (Index j = k + 1; j < q; ++j) overlap += left[j] * row[j];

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
    reflect_all(at, at, !is_wide(), false, data + free_);
  });
}

void LaneBidiagonal::restore_data(Index lane, Index count, DoubleRow* data) const {
  for_lanes<double>(count, [&](auto at) WELLPOSED_INLINE_LAMBDA {
    const OneLane<decltype(at)> one{lane};
    reflect_all(at, one, !is_wide(), true, data + free_);
    const LaneMatrix<double> a = matrix(one);
    for (Index k = free_ - 1; k >= 0; --k) {
      reflect(&a(k, k), a.row_step, one(free_taus()[k]), &at(data[k]), row_step<decltype(at)>,
              rows_ - k);
    }
  });
}

void LaneBidiagonal::restore_solution(LaneRange range, DoubleRow* z) const {
  for_lanes<double>(range, [&](auto at) WELLPOSED_INLINE_LAMBDA {
    for (Index j = free_ + size(); j < columns_; ++j) at(z[j]) = at(0.0);
    reflect_all(at, at, is_wide(), true, z + free_);
    const auto a = matrix(at);
    for (Index k = free_ - 1; k >= 0; --k) {
      auto rest = at(z[k]);
      for (Index j = k + 1; j < columns_; ++j) rest -= a(k, j) * at(z[j]);
      at(z[k]) = rest / at(free_pivots()[k]);
    }
  });
}

// A lower bidiagonal matrix is an upper one that is read from its end.
void LaneBidiagonal::solve_damped(LaneRange range, const DoubleRow* c, const DoubleRow& mu,
                                  DoubleRow* y, DoubleRow& residual_square) const {
  const Index q = size(), step = is_wide() ? -1 : 1, first = is_wide() ? q - 1 : 0;
  const Index last = q - 1 - first, to_beside = is_wide() ? -1 : 0;
  const DoubleRow *d = diagonal(), *e = beside();
  DoubleRow* ratios = work();
  for_lanes<double>(range, [&](auto at) WELLPOSED_INLINE_LAMBDA {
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
