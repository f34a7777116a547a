#include "spectral/standard_form.hpp"

#include <algorithm>

#include "core/reductions.hpp"
#include "core/scratch.hpp"
#include "operators/bands.hpp"
#include "operators/composite.hpp"
#include "operators/norm.hpp"
#include "spectral/svd_data.hpp"

namespace wellposed::detail {
namespace {

/// For LP = Q₁R and Rᴴ = Q₂[T; 0], the operator P Q₂ [T⁻ᴴ; 0]. It equals L⁺Q₁.
template <class T>
class BandedInverse final : public Operator<T> {
 public:
  BandedInverse(BandedQr<T> qr, const std::vector<Index>& position)
      : Operator<T>(std::ssize(position), qr.r.rows()), qr_(std::move(qr)) {
    // Renaming the entries that Q₂ acts on takes the place of P.
    std::vector<Index> column(position.size());
    for (Index j = 0; j < this->rows(); ++j) column[position[j]] = j;
    for (Index& i : qr_.origin) i = column[i];
    for (Rotation<T>& g : qr_.rotations) g = {column[g.i], column[g.j], g.c, g.s};
    for (Index k = 0; k < this->cols(); ++k) qr_.r.values(0, k) = T(1) / qr_.r.values(0, k);
  }

  Matrix<T> null_space() const {
    std::vector<bool> in_range(this->rows());
    for (const Index i : qr_.origin) in_range[i] = true;
    Matrix<T> null = Matrix<T>::Zero(this->rows(), this->rows() - this->cols());
    for (Index i = 0, k = 0; i < this->rows(); ++i) {
      if (in_range[i]) continue;
      null(i, k) = 1;
      apply_q(null.col(k++).data());
    }
    return null;
  }

 private:
  void apply_q(T* x) const {
    for (auto g = qr_.rotations.rbegin(); g != qr_.rotations.rend(); ++g) {
      rotate(conj(g->c), -g->s, x[g->i], x[g->j]);
    }
  }

  void multiply(bool adjoint, const T* x, T* y) const override {
    const Index n = this->rows(), rank = this->cols(), width = qr_.r.width();
    const auto work = scratch_.lend<T>(n);
    T* z = work.data();
    if (adjoint) {
      std::copy_n(x, n, z);
      for (const Rotation<T>& g : qr_.rotations) rotate(g.c, g.s, z[g.i], z[g.j]);
      for (Index k = rank - 1; k >= 0; --k) {
        const T* row = qr_.r.values.col(k).data();
        T rest = z[qr_.origin[k]];
        for (Index d = std::min(width, rank - k) - 1; d > 0; --d) rest -= times(row[d], y[k + d]);
        y[k] = times(row[0], rest);
      }
      return;
    }
    std::copy_n(x, rank, z);
    std::fill_n(y, n, T(0));
    for (Index k = 0; k < rank; ++k) {
      const T* row = qr_.r.values.col(k).data();
      const T solved = times(conj(row[0]), z[k]);
      y[qr_.origin[k]] = solved;
      for (Index d = 1; d < std::min(width, rank - k); ++d) z[k + d] -= times(conj(row[d]), solved);
    }
    apply_q(y);
  }

  double cost() const override {
    constexpr double per_entry = 20;  // a rotation and a substitution, which wait on each other
    return per_entry * static_cast<double>(qr_.r.values.size());
  }

  BandedQr<T> qr_;  // with the reciprocals of T's diagonal
  ScratchPool scratch_;
};

}  // namespace

template <class T>
std::optional<InversePenalty<T>> invert_banded(const Operator<T>& l, double limit) {
  if (!Access::row_source(l)) return std::nullopt;
  const std::vector<Index> position = narrow_ordering(l);
  // For a band wider than an eighth of the matrix, rotations are slower than a dense method.
  if (band_width(l, position) > std::max(narrow_band, l.cols() / 8)) return std::nullopt;
  const BandRows<T> r = banded_qr(band_rows(l, position), true).r;
  if (r.rows() == 0) return std::nullopt;
  BandedQr<T> second = banded_qr(r.adjoint(), false);
  if (second.r.rows() < r.rows()) return std::nullopt;
  const auto inverse = std::make_shared<BandedInverse<T>>(std::move(second), position);
  // This also catches a rank that the factorization, which does not pivot, took to be too high.
  const double condition = estimate_norm(l, 4) * estimate_norm(*inverse, 4);
  if (!(condition <= limit)) return std::nullopt;
  return InversePenalty<T>{inverse, inverse->null_space(), condition};
}

template <class T>
InversePenalty<T> invert_dense(const Operator<T>& l) {
  const Svd<T> f = svd<T>(entries_of(l));
  const Index rank = count_above(f.s, rank_tolerance(l.rows(), l.cols()) * f.s[0]);
  require(rank > 0, "L must not be zero");
  const Matrix<T> v = f.V.leftCols(rank);
  return {own_dense<T>(v * f.s.head(rank).cwiseInverse().asDiagonal()), Qr<T>(v).complement(),
          f.s[0] / f.s[rank - 1]};
}

template <class T>
NullPart<T>::NullPart(const Operator<T>& a, const InversePenalty<T>& l)
    : qr(product(a, false, l.null)), U(qr.thin_q()), X(l.null.adjoint()), Z(product(a, true, U)) {
  if (l.null.cols() > a.rows()) throw NotUnique();
  if (l.null.cols() > 0) {
    // N is in error by up to ε times the condition number of L. That bound is so pessimistic that
    // beyond half the digits it would reject sound problems.
    constexpr double half_the_digits = 1e-8;
    const double noise =
        rank_tolerance(a.rows(), a.cols()) + std::min(epsilon<T> * l.condition, half_the_digits);
    const Matrix<T> r = qr.r();
    if (svd<T>(r).s.minCoeff() <= 4 * noise * estimate_norm(a, 2)) throw NotUnique();
    solve_upper<T>(Op::adjoint, r, X);
  }
  X.adjointInPlace();
}

template <class T>
void NullPart<T>::project(bool adjoint, MatrixOut<T> x) const {
  if (U.cols() == 0) return;
  Matrix<T> part(U.cols(), x.cols());
  serial_gemm<T>(1, Op::adjoint, adjoint ? X : Z, x, 0, part);
  serial_gemm<T>(-1, Op::none, adjoint ? Z : X, part, 1, x);
}

#define INSTANTIATE(T)                                                                 \
  template std::optional<InversePenalty<T>> invert_banded(const Operator<T>&, double); \
  template InversePenalty<T> invert_dense(const Operator<T>&);                         \
  template struct NullPart<T>;
WELLPOSED_FOR_DOUBLE_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
