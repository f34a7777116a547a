// The algebraic reconstruction technique: Kaczmarz's method.
#include <algorithm>

#include "core/bounds.hpp"
#include "core/interrupt.hpp"
#include "core/random.hpp"
#include "core/scratch.hpp"
#include "core/simd.hpp"
#include "iterative/iteration.hpp"
#include "operators/rows.hpp"

namespace wellposed {
namespace detail {
namespace {

/// One of two interleaved vectors, with an unused pair of places after every 64 entries.
///
/// In an image whose side is a multiple of 64, the pixels of a column all compete for a few sets of
/// the cache, so that a steep ray evicts its own pixels. The unused places spread them over all.
template <class T>
struct Staggered {
  static constexpr int log_run = 6;

  static Index place(Index j) { return 2 * (j + (j >> log_run)); }
  T& operator[](Index j) const { return data[place(j)]; }

  T* data;
};

/// The products of a row with two vectors.
template <class T>
std::array<T, 2> dots(const Row<T>& row, T* x, T* y) {
  return {dot(row, x), dot(row, y)};
}

/// Interleaved ones share each index and each load.
template <class T>
std::array<T, 2> dots(const Row<T>& row, Staggered<T> x, Staggered<T> y) {
  if constexpr (is_complex<T>) {
    return {dot(row, x), dot(row, y)};
  } else {
    constexpr int pair_bytes = 2 * sizeof(T);
    const auto both = row.with_columns([&](auto at) {
      const auto term = [&](Index p) { return row.values[p] * load<pair_bytes>(&x[at[p]]); };
      Pack<T, pair_bytes> sum[4] = {};
      Index p = 0;
      for (; p + 4 <= row.size; p += 4) {
        row.fetch(at, p + Row<T>::fetch_distance);
        for (Index c = 0; c < 4; ++c) sum[c] += term(p + c);
      }
      for (; p < row.size; ++p) sum[0] += term(p);
      return (sum[0] + sum[1]) + (sum[2] + sum[3]);
    });
    return {both[0], both[1]};
  }
}

/// The sweeps run one step ahead. While each has a row in cache, it also takes that row's entry of
/// the residual that the sweep before it left.
template <class T>
class Art final : public Iteration<T> {
 public:
  Art(const Start<T>& start, const ArtOptions& options, const Bounds<Real<T>>& bounds)
      : start_(start),
        rows_(*Access::row_source(start.a)),
        options_(options),
        bounds_(bounds),
        random_(options.seed),
        is_staggered_(rows_.row(0, buffer_).kind != Row<T>::Indices::none),
        x_(start.initial_x()),
        ahead_(sizeof(T) * (is_staggered_ ? Staggered<T>::place(x_.size()) : x_.size())),
        inverse_norms_(Vector<Real<T>>::Constant(start.a.rows(), -1)) {
    if (options.order == RowOrder::random) order_ = first_integers(start.a.rows());
    bounds.clip(x_);
    with_iterates([&](auto ahead, auto behind) {
      for (Index j = 0; j < x_.size(); ++j) ahead[j] = behind[j] = x_[j];
    });
    residual_.resize(start.a.rows());
    look_ahead();
  }

  bool step() override {
    if (!catch_up() && options_.order != RowOrder::random) return false;
    ++sweeps_;
    look_ahead();
    return true;
  }

  const Vector<T>& x() override { return x_; }
  Step norms() override { return {norm(residual_), start_.distance(x_)}; }

 private:
  /// Calls f with the entries of the iterate that the sweeps work on, and with those of x.
  template <class F>
  void with_iterates(const F& f) {
    if (is_staggered_) return f(Staggered<T>{ahead_.as<T>()}, Staggered<T>{ahead_.as<T>() + 1});
    f(ahead_.as<T>(), x_.data());
  }

  /// Sets x to that iterate, and says whether it has changed.
  bool catch_up() {
    bool has_changed = false;
    with_iterates([&](auto ahead, auto behind) {
      for (Index j = 0; j < x_.size(); ++j) {
        if (x_[j] != ahead[j]) has_changed = true;
        x_[j] = behind[j] = ahead[j];
      }
    });
    return has_changed;
  }

  void look_ahead() {
    if (sweeps_ == start_.steps) return start_.residual(x_, residual_);
    sweep();
  }

  void sweep() {
    const Index m = start_.a.rows();
    for (Index i = std::ssize(order_); i > 1; --i) {
      std::swap(order_[i - 1], order_[random_.bits() % i]);
    }
    const Index visits = options_.order == RowOrder::symmetric ? 2 * m : m;
    with_iterates([&](auto ahead, auto behind) {
      vectorized([&] {
        for (Index visit = 0; visit < visits; ++visit) {
          const Index i = visit < m ? visit : 2 * m - 1 - visit;
          project(order_.empty() ? i : order_[i], ahead, behind);
        }
      });
    });
  }

  template <class Entries>
  void project(Index i, Entries x, Entries behind) {
    constexpr Index rows_between_checks = 4096;
    if ((i + 1) % rows_between_checks == 0) check_interrupt();
    const Row<T> row = rows_.row(i, buffer_);
    const auto [product, product_behind] = dots(row, x, behind);
    const T misfit = start_.b(i, 0) - product;
    residual_[i] = start_.b(i, 0) - product_behind;
    Real<T>& inverse = inverse_norms_[i];
    if (inverse < 0) {
      const double length = norm(row.values, row.size);
      inverse = narrow<T>(length > 0 ? 1 / length : 0);
    }
    const T distance = narrow<T>(options_.relax) * misfit * inverse;
    const T factor = distance * inverse;
    if (bounds_.empty() && std::isnormal(std::abs(factor))) return add_adjoint(row, factor, x);
    // The factor can leave the range of numbers although the step does not.
    row.for_each([&, scale = inverse](Index j, T value) {
      x[j] += distance * (scale * conj(value));
      if constexpr (!is_complex<T>) {
        if (!bounds_.empty()) x[j] = std::min(std::max(x[j], bounds_.lower[j]), bounds_.upper[j]);
      }
    });
  }

  Start<T> start_;
  const RowSource<T>& rows_;
  const ArtOptions& options_;
  const Bounds<Real<T>>& bounds_;
  Random random_;
  std::vector<Index> order_;
  RowBuffer<T> buffer_;
  bool is_staggered_;  // unless the rows are dense, and so need contiguous vectors
  Vector<T> x_;
  Buffer ahead_;  // on huge pages if it is large, since a steep ray touches a page for each entry
  Vector<T> residual_;
  Vector<Real<T>> inverse_norms_;  // negative until the row is first met
  Index sweeps_ = 0;
};

}  // namespace
}  // namespace detail

template <class T>
Solution<T> art(const Operator<T>& a, MatrixIn<T> b, const Parameter& k,
                IterativeOptionsIn<T> options, const ArtOptions& method) {
  using namespace detail;
  require(Access::row_source(a) != nullptr,
          "ART needs the rows of A: pass a dense or sparse matrix");
  require(method.relax > 0 && method.relax < 2, "relax must lie between 0 and 2, got ",
          method.relax);
  const Bounds<Real<T>> bounds = bounds_from<T>(method.bounds, a.cols());
  Access::row_source(a)->expect_sweeps();
  return iterate<T>(a, b, k, options, [&](const Start<T>& start) {
    return std::make_unique<Art<T>>(start, method, bounds);
  });
}

#define INSTANTIATE(T)                                                        \
  template Solution<T> art(const Operator<T>&, MatrixIn<T>, const Parameter&, \
                           IterativeOptionsIn<T>, const ArtOptions&);
WELLPOSED_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace wellposed
