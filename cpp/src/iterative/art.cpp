// The algebraic reconstruction technique: Kaczmarz's method.
#include <algorithm>

#include "core/bounds.hpp"
#include "core/instruction_set.hpp"
#include "core/interrupt.hpp"
#include "core/random.hpp"
#include "core/threads.hpp"
#include "iterative/iteration.hpp"
#include "operators/rows.hpp"

namespace wellposed {
namespace detail {
namespace {

/// A vector with one unused place after every 64 entries.
///
/// In an image whose side is a multiple of 64, the pixels of a column all compete for a few sets of
/// the cache, so that a steep ray evicts its own pixels. The unused places spread them over all.
template <class T>
struct Staggered {
  static constexpr int log_run = 6;

  /// Whether x may be such an image, and the rows of A rays through it.
  static bool suits(const Operator<T>& a) {
    constexpr Index run = 1 << log_run;
    constexpr double most_entries_in_ray = 8;  // for each pixel along the side
    const double ray = most_entries_in_ray * std::sqrt(static_cast<double>(a.cols()));
    return a.cols() % (run * run) == 0 && Access::cost(a) <= ray * static_cast<double>(a.rows());
  }

  static Index place(Index j) { return j + (j >> log_run); }
  T& operator[](Index j) const { return data[place(j)]; }

  T* data;
};

/// A sweep cannot be shared among threads. So it runs one step ahead, while a second thread
/// measures the residual that the sweep before it left.
template <class T>
class Art final : public Iteration<T> {
 public:
  Art(const Start<T>& start, const ArtOptions& options, const Bounds<Real<T>>& bounds)
      : start_(start),
        rows_(*Access::row_source(start.a)),
        options_(options),
        bounds_(bounds),
        random_(options.seed),
        is_staggered_(Staggered<T>::suits(start.a)),
        x_(start.initial_x()),
        ahead_(is_staggered_ ? Staggered<T>::place(x_.size()) : x_.size()),
        inverse_norms_(Vector<Real<T>>::Constant(start.a.rows(), -1)) {
    if (options.order == RowOrder::random) order_ = first_integers(start.a.rows());
    bounds.clip(x_);
    with_ahead([&](auto ahead) {
      for (Index j = 0; j < x_.size(); ++j) ahead[j] = x_[j];
    });
    residual_ = start.b.col(0);
    look_ahead(!x_.isZero(0));
  }

  bool step() override {
    if (!catch_up() && options_.order != RowOrder::random) return false;
    ++sweeps_;
    look_ahead(true);
    return true;
  }

  const Vector<T>& x() override { return x_; }
  Step norms() override { return {norm(residual_), start_.distance(x_)}; }

 private:
  /// Calls f with the entries of the iterate that the sweeps work on.
  template <class F>
  void with_ahead(const F& f) {
    if (is_staggered_) return f(Staggered<T>{ahead_.data()});
    f(ahead_.data());
  }

  /// Sets x to that iterate, and says whether it has changed.
  bool catch_up() {
    bool has_changed = false;
    with_ahead([&](auto ahead) {
      for (Index j = 0; j < x_.size(); ++j) {
        if (x_[j] != ahead[j]) has_changed = true;
        x_[j] = ahead[j];
      }
    });
    return has_changed;
  }

  void look_ahead(bool measure) {
    const bool sweeps_again = sweeps_ != start_.steps;
    if (measure && sweeps_again && threads_for(Access::cost(start_.a)) > 1) {
      return parallel(2, [&](int job) {
        if (job == 0) {
          sweep();
        } else {
          start_.residual(x_, residual_);
        }
      });
    }
    if (measure) start_.residual(x_, residual_);
    if (sweeps_again) sweep();
  }

  void sweep() {
    const Index m = start_.a.rows();
    for (Index i = std::ssize(order_); i > 1; --i) {
      std::swap(order_[i - 1], order_[random_.bits() % i]);
    }
    const Index visits = options_.order == RowOrder::symmetric ? 2 * m : m;
    with_ahead([&](auto ahead) {
      vectorized([&] {
        for (Index visit = 0; visit < visits; ++visit) {
          const Index i = visit < m ? visit : 2 * m - 1 - visit;
          project(order_.empty() ? i : order_[i], ahead);
        }
      });
    });
  }

  template <class Entries>
  void project(Index i, Entries x) {
    constexpr Index rows_between_checks = 4096;
    if ((i + 1) % rows_between_checks == 0) check_interrupt();
    const Row<T> row = rows_.row(i, buffer_);
    const T misfit = start_.b(i, 0) - dot(row, x);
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
  bool is_staggered_;
  Vector<T> x_, ahead_, residual_;
  Vector<Real<T>> inverse_norms_;  // negative until the row is first met
  RowBuffer<T> buffer_;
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
