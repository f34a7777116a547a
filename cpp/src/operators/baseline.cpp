#include "wellposed/operators/baseline.hpp"

#include <cmath>

#include "core/reductions.hpp"
#include "core/vectors.hpp"
#include "linalg/dense.hpp"
#include "linalg/matrix_product.hpp"
#include "operators/protocol.hpp"

namespace wellposed {
namespace detail {
namespace {

/// I − QQᴴ
template <class T>
class Projection final : public Operator<T> {
 public:
  explicit Projection(Matrix<T> q) : Operator<T>(q.rows(), q.rows()), q_(std::move(q)) {}

 private:
  void multiply(bool, const T* x, T* y) const override {
    std::copy_n(x, q_.rows(), y);
    for (Index k = 0; k < q_.cols(); ++k) {
      const T* column = q_.col(k).data();
      add_scaled<T>(-inner_product(column, y, q_.rows()), column, y, q_.rows());
    }
  }

  double cost() const override { return 2 * static_cast<double>(q_.size()); }

  Matrix<T> q_;
};

}  // namespace
}  // namespace detail

template <class T>
struct Baseline<T>::Factors {
  explicit Factors(MatrixIn<T> columns) {
    using namespace detail;
    using W = Wide<T>;
    require(0 < columns.cols() && columns.cols() < columns.rows(),
            "the baseline needs at least one column, and fewer than the ", columns.rows(), " data");
    require_finite(columns, "baseline");
    Matrix<W> balanced = columns.template cast<W>();
    Vector<double> lengths(columns.cols());
    for (Index k = 0; k < columns.cols(); ++k) {
      lengths[k] = norm(balanced.col(k));
      if (lengths[k] > 0) rescale(1 / lengths[k], balanced.col(k).data(), balanced.rows());
    }
    const Qr<W> qr(std::move(balanced), Pivoting::columns);
    // Below this, the span of the columns is known to fewer than three digits.
    constexpr double least_independent = 1e3 * epsilon<T>;
    require(qr.rank(least_independent) == columns.cols(),
            "the columns of the baseline are not independent on the data that are present");
    const Matrix<W> basis = qr.thin_q();
    Matrix<W> inverse = basis.adjoint();
    solve_upper<W>(Op::none, qr.r(), inverse);
    q = basis.template cast<T>();
    weighting->baseline_leverage = basis.rowwise().squaredNorm();
    solution = (lengths.cwiseInverse().asDiagonal() * qr.unpivot(inverse)).template cast<T>();
  }

  Matrix<T> q, solution;
  std::shared_ptr<detail::Weighting> weighting = std::make_shared<detail::Weighting>();
};

template <class T>
Baseline<T>::Baseline(MatrixIn<T> columns) : Baseline(Factors(columns)) {}

template <class T>
Baseline<T>::Baseline(Factors factors)
    : detail::Handle<T>(std::make_shared<detail::Projection<T>>(std::move(factors.q)),
                        factors.weighting),
      solution_(std::move(factors.solution)) {}

template <class T>
Matrix<T> Baseline<T>::coefficients(MatrixIn<T> residual) const {
  detail::require(residual.rows() == this->rows(), "the residual must have ", this->rows(),
                  " rows, got ", residual.rows());
  Matrix<T> c(count(), residual.cols());
  detail::threaded_product<T>(solution_, false, residual, c);
  return c;
}

#define INSTANTIATE(T) template class Baseline<T>;
WELLPOSED_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace wellposed
