// The algebraic reconstruction technique: Kaczmarz's method.
#include "iterative/iteration.hpp"
#include "operators/rows.hpp"

namespace wellposed {
namespace detail {
namespace {

template <class T>
class Art final : public Iteration<T> {
 public:
  Art(const Start<T>& start, const ArtOptions& options)
      : start_(start),
        rows_(*Access::row_source(start.a)),
        relax_(options.relax),
        x_(start.initial_x()),
        inverse_norms_(start.a.rows()) {}

  bool step() override {
    for (Index i = 0; i < start_.a.rows(); ++i) {
      const Row<T> row = rows_.row(i, buffer_);
      const T misfit = start_.b(i, 0) - dot(row, x_.data());
      if (sweeps_ == 0) {
        const double length = norm(row.values, row.size);
        inverse_norms_[i] = narrow<T>(length > 0 ? 1 / length : 0);
      }
      // Dividing twice by the norm, and not once by its square, cannot overflow.
      const T factor = misfit * inverse_norms_[i] * (narrow<T>(relax_) * inverse_norms_[i]);
      add_adjoint(row, factor, x_.data());
    }
    ++sweeps_;
    return true;
  }

  const Vector<T>& x() override { return x_; }

  Step norms() override {
    if (measured_at_ != sweeps_) {
      start_.residual(x_, residual_);
      norms_ = {norm(residual_), start_.distance(x_)};
      measured_at_ = sweeps_;
    }
    return norms_;
  }

 private:
  Start<T> start_;
  const RowSource<T>& rows_;
  double relax_;
  Vector<T> x_, residual_;
  Vector<Real<T>> inverse_norms_;
  RowBuffer<T> buffer_;
  Index sweeps_ = 0, measured_at_ = -1;
  Step norms_;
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
  return iterate<T>(a, b, k, options,
                    [&](const Start<T>& start) { return std::make_unique<Art<T>>(start, method); });
}

#define INSTANTIATE(T)                                                        \
  template Solution<T> art(const Operator<T>&, MatrixIn<T>, const Parameter&, \
                           IterativeOptionsIn<T>, const ArtOptions&);
WELLPOSED_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace wellposed
