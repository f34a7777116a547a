// Least squares on [A; λL] by QR. The normal equations would square the condition number.
#include <optional>

#include "constrained/fixed_solver.hpp"
#include "constrained/inequalities.hpp"
#include "core/bounds.hpp"
#include "core/interrupt.hpp"
#include "core/reductions.hpp"
#include "spectral/standard_form.hpp"
#include "spectral/svd_data.hpp"

namespace wellposed::detail {
namespace {

/// Constraints work on one triangular factor, which beyond this λ‖L‖/‖A‖ would lose sight of A.
constexpr double heaviest_with_constraints = 1e11;

/// Minimum-norm least squares at any rank, by a complete orthogonal decomposition.
template <class T>
class LeastSquares {
 public:
  LeastSquares(const Matrix<T>& m, double tolerance)
      : columns_(m, Pivoting::columns),
        rank_(columns_.rank(tolerance)),
        rows_(columns_.r().topRows(rank_).adjoint()),
        triangle_(rows_.r()) {}

  Vector<T> solve(Vector<T> d) const {
    columns_.apply_q(Op::adjoint, d);
    solve_upper<T>(Op::adjoint, triangle_, d.head(rank_));
    return columns_.unpivot(rows_.expand(d.head(rank_)));
  }

  Index rank() const { return rank_; }
  Matrix<T> null_space() const { return columns_.unpivot(rows_.complement()); }

 private:
  Qr<T> columns_;
  Index rank_;
  Qr<T> rows_;
  Matrix<T> triangle_;
};

template <class T>
class Stacked final : public FixedSolver<T> {
 public:
  explicit Stacked(const Penalized<T>& problem)
      : n_(problem.a.cols()), has_l_(problem.l != nullptr) {
    const auto unknowns = static_cast<double>(n_ + problem.g.rows());
    const double rows = static_cast<double>(problem.a.rows() + (has_l_ ? problem.l->rows() : n_));
    require_memory((3 * rows * static_cast<double>(n_) + 4 * unknowns * unknowns) * sizeof(T),
                   "the stacked solver",
                   "use solver='cgls', which takes bounds but no other constraints");
    a_ = entries_of(problem.a);
    l_ = has_l_ ? entries_of(*problem.l) : Matrix<T>::Identity(n_, n_);
    if (problem.has_bounds() || problem.g.size() > 0) {
      constraints_.emplace(n_, bounds_from<T>(problem.bounds, n_), problem.g);
    }
  }

  typename FixedSolver<T>::Result solve(const Target<T>& target, double lam,
                                        Vector<T>& x) override {
    const Vector<T>& prior = target.prior;
    check_interrupt();
    if (constraints_ && has_l_)
      lam = std::min(lam, heaviest_with_constraints * norm(a_) / norm(l_));
    if (lam != lam_) factor(lam);
    const Vector<T> misfit = target.b - a_ * prior;
    Vector<T> d = Vector<T>::Zero(a_.rows() + l_.rows());
    d.segment(a_first_ ? 0 : l_.rows(), a_.rows()) = misfit;
    qr_->apply_q(Op::adjoint, d);
    d.conservativeResize(r_.rows());

    x = d;
    if (deficient_) {
      x = deficient_->solve(d);
      if (weak_) x += null_ * weak_->solve(a_first_ ? Vector<T>(-(l_ * x)) : misfit - a_ * x);
    } else {
      solve_upper<T>(Op::none, r_, x);
    }
    x += prior;
    if constexpr (!is_complex<T>) {
      if (constraints_ && (null_.cols() > 0 || !constraints_->hold_at(x))) {
        x = prior;
        return {constraints_->minimize(r_, d + r_ * prior, x)};
      }
    }
    return {true};
  }

 private:
  void factor(double lam) {
    const double a_norm = norm(a_);
    const double l_norm = norm(l_);
    const double tolerance = rank_tolerance(a_.rows() + l_.rows(), n_);
    // QR without pivoting is accurate when the heavier rows come first.
    a_first_ = a_norm >= lam * l_norm;
    Matrix<T> stack(a_.rows() + l_.rows(), n_);
    stack.middleRows(a_first_ ? 0 : l_.rows(), a_.rows()) = a_;
    stack.middleRows(a_first_ ? a_.rows() : 0, l_.rows()) = lam * l_;
    qr_.emplace(std::move(stack));
    r_ = qr_->r();
    lam_ = lam;
    deficient_.reset();
    weak_.reset();
    null_.resize(n_, 0);
    if (!has_l_ && lam > tolerance * a_norm) return;  // λ is a lower bound on the singular values

    // Where the heavier block sees nothing and the lighter one is lost in rounding error, the
    // lighter one alone decides. That is the limit as λ goes to zero or to infinity.
    // A null vector that is spread over all n entries leaves a last pivot √n times its image.
    deficient_.emplace(r_, has_l_ ? tolerance * std::sqrt(static_cast<double>(n_)) : tolerance);
    null_ = deficient_->null_space();
    if (!has_l_ || null_.cols() == 0) return;
    const Matrix<T> weak = product<T>(Op::none, a_first_ ? l_ : a_, null_);
    constexpr double null_space_error = 1e3;  // its basis is this much less accurate than the QR
    const double noise = null_space_error * tolerance * (a_first_ ? l_norm : a_norm);
    if (norm(weak) <= noise) throw NotUnique();
    weak_.emplace(weak, noise / norm(weak));
    if (weak_->rank() < null_.cols()) throw NotUnique();
  }

  Index n_;
  bool has_l_;
  Matrix<T> a_, l_;
  std::optional<Constraints> constraints_;

  // For the last λ.
  double lam_ = unknown;
  bool a_first_ = true;
  std::optional<Qr<T>> qr_;
  Matrix<T> r_, null_;
  std::optional<LeastSquares<T>> deficient_, weak_;
};

}  // namespace

template <class T>
std::unique_ptr<FixedSolver<T>> stacked_solver(const Penalized<T>& problem) {
  return std::make_unique<Stacked<T>>(problem);
}

#define INSTANTIATE(T) template std::unique_ptr<FixedSolver<T>> stacked_solver(const Penalized<T>&);
WELLPOSED_FOR_DOUBLE_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
